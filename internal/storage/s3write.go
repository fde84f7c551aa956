package storage

import (
	"bytes"
	"cmp"
	"context"
	"crypto/md5"
	"encoding/base64"
	"io"
	"slices"
	"sync"

	"github.com/minio/minio-go/v7"
	"golang.org/x/sync/errgroup"
)

const (
	// partBytes doubles every thousand parts, so that S3's 10,000 hold its largest object.
	partBytes     = 8 << 20
	partsInFlight = 4
	// largestCopy is the most that S3 copies in one request.
	largestCopy = 5 << 30
)

// upload is the writer of one object. What fits in a part goes in one request, and more in a
// multipart upload. Either shows only when it is complete.
type upload struct {
	*bucket
	ctx           context.Context
	location, key string
	buffer        []byte

	id      string
	count   int
	sending errgroup.Group
	mu      sync.Mutex
	parts   []minio.CompletePart
	err     error
}

func checksum(data []byte) string {
	sum := md5.Sum(data)
	return base64.StdEncoding.EncodeToString(sum[:])
}

func (b *bucket) Put(ctx context.Context, location string, fill func(io.Writer) error) error {
	if pathOf(location) == "" {
		return failure(location, "this is a bucket, not a file", "Add the file's name.")
	}
	u := &upload{bucket: b, ctx: ctx, location: location, key: pathOf(location)}
	u.sending.SetLimit(partsInFlight)
	err := cmp.Or(fill(u), u.failed())
	if err == nil && u.id == "" {
		return b.call(ctx, location, func(c *minio.Core) error {
			_, err := c.PutObject(ctx, b.name, u.key, bytes.NewReader(u.buffer), int64(len(u.buffer)), checksum(u.buffer), "",
				minio.PutObjectOptions{DisableContentSha256: true})
			return err
		})
	}
	if err == nil {
		u.send()
	}
	if err = cmp.Or(err, u.sending.Wait()); err == nil {
		err = u.complete()
	}
	if err != nil && u.id != "" {
		// One try, to stop the parts from being billed. What is left shows in no listing.
		cleanup, cancel := context.WithTimeout(context.WithoutCancel(ctx), dialTimeout)
		defer cancel()
		_ = b.client.Load().AbortMultipartUpload(cleanup, b.name, u.key, u.id)
	}
	return err
}

func (u *upload) Write(p []byte) (written int, err error) {
	for written < len(p) {
		size := partBytes << (u.count / 1000)
		if len(u.buffer) == size {
			if u.id == "" && u.fail(u.begin()) != nil {
				break
			}
			if u.send(); u.failed() != nil {
				break
			}
			u.buffer = make([]byte, 0, size)
			continue
		}
		n := min(len(p)-written, size-len(u.buffer))
		u.buffer = append(u.buffer, p[written:written+n]...)
		written += n
	}
	return written, u.failed()
}

// fail keeps the first error, so that a writer that drops it cannot complete an object with a hole.
func (u *upload) fail(err error) error {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.err = cmp.Or(u.err, err)
	return u.err
}

func (u *upload) failed() error { return u.fail(nil) }

func (u *upload) begin() error {
	return u.call(u.ctx, u.location, func(c *minio.Core) (err error) {
		u.id, err = c.NewMultipartUpload(u.ctx, u.name, u.key, minio.PutObjectOptions{})
		return err
	})
}

// send starts the buffer on its way as the next part.
func (u *upload) send() {
	u.count++
	number, data := u.count, u.buffer
	u.buffer = nil
	u.sending.Go(func() error {
		options := minio.PutObjectPartOptions{Md5Base64: checksum(data), DisableContentSha256: true}
		return u.fail(u.call(u.ctx, u.location, func(c *minio.Core) error {
			part, err := c.PutObjectPart(u.ctx, u.name, u.key, u.id, number, bytes.NewReader(data), int64(len(data)), options)
			if err == nil {
				u.mu.Lock()
				defer u.mu.Unlock()
				u.parts = append(u.parts, minio.CompletePart{PartNumber: number, ETag: part.ETag})
			}
			return err
		}))
	})
}

func (u *upload) complete() error {
	slices.SortFunc(u.parts, func(a, b minio.CompletePart) int { return a.PartNumber - b.PartNumber })
	return u.call(u.ctx, u.location, func(c *minio.Core) error {
		_, err := c.CompleteMultipartUpload(u.ctx, u.name, u.key, u.id, u.parts, minio.PutObjectOptions{})
		return err
	})
}

func (b *bucket) Move(ctx context.Context, from, to string) error {
	if err := sameStore(from, to); err != nil {
		return err
	}
	file, err := b.Stat(ctx, from)
	if err != nil || pathOf(from) == pathOf(to) {
		return err
	}
	if file.Folder {
		return failure(from, "S3 cannot move a folder", "Move its files one by one.")
	}
	source, target := minio.CopySrcOptions{Bucket: b.name, Object: pathOf(from)}, minio.CopyDestOptions{Bucket: b.name, Object: pathOf(to)}
	if err := b.call(ctx, to, func(c *minio.Core) (err error) {
		var copied minio.UploadInfo
		if file.Size > largestCopy {
			_, err = c.ComposeObject(ctx, target, source)
		} else if copied, err = c.Client.CopyObject(ctx, target, source); err == nil && copied.ETag == "" {
			// A copy that fails after it has begun answers 200, with an error for its body.
			_, err = c.StatObject(ctx, b.name, target.Object, minio.StatObjectOptions{})
		}
		return err
	}); err != nil {
		return err
	}
	return b.Remove(ctx, from)
}

func sameStore(from, to string) error {
	source, _ := Parse(from) // a location that is none differs from the store's own
	if target, _ := Parse(to); source.Scheme != target.Scheme || source.Host != target.Host {
		return failure(from, "cannot be moved to "+to+", which is on another store", "")
	}
	return nil
}
