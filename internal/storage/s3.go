package storage

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
	"github.com/minio/minio-go/v7/pkg/s3utils"

	"streamd/internal/fault"
)

// PageSize is how many entries one request of a remote listing gives.
const PageSize = 1000

// bucket is the Store of one S3 bucket.
type bucket struct {
	*s3Settings
	name        string
	health      *Health
	credentials *credentials.Credentials
	client      atomic.Pointer[regionalClient]
}

type regionalClient struct {
	*minio.Core
	region string
}

func newBucket(name string) (*bucket, error) {
	if err := s3utils.CheckValidBucketName(name); err != nil {
		return nil, badSetting(fmt.Sprintf("%q is not a bucket's name: %v", name, err), "Write s3://BUCKET/PATH.")
	}
	settings, err := loadS3Settings()
	if err != nil {
		return nil, err
	}
	b := &bucket{s3Settings: settings, name: name, health: healthOf("s3://" + name), credentials: credentials.New(settings.provider)}
	return b, b.useRegion(settings.region)
}

func (b *bucket) useRegion(region string) error {
	core, err := minio.NewCore(b.endpoint.Host, &minio.Options{
		Creds: b.credentials, Secure: b.endpoint.Scheme == "https", Transport: b.transport, Region: region, MaxRetries: 1,
	})
	if err != nil {
		return badSetting(fmt.Sprintf("cannot use the S3 endpoint %s: %v", b.endpoint, err), "Check AWS_ENDPOINT_URL.")
	}
	core.SetS3EnableDualstack(false)
	b.client.Store(&regionalClient{core, region})
	return nil
}

// pathOf gives what follows a remote location's host.
func pathOf(location string) string {
	_, rest := splitRoot(location)
	return strings.TrimPrefix(rest, "/")
}

// call makes a request with retries. It follows a bucket to the region that the server names.
func (b *bucket) call(ctx context.Context, location string, request func(*minio.Core) error) error {
	return b.health.retry(ctx, b.attempts, func() error {
		client := b.client.Load()
		err := request(client.Core)
		if refusal, ok := errors.AsType[minio.ErrorResponse](err); ok && refusal.Region != "" && refusal.Region != client.region &&
			(refusal.StatusCode == http.StatusMovedPermanently || refusal.StatusCode == http.StatusBadRequest) {
			if err = b.useRegion(refusal.Region); err == nil {
				err = request(b.client.Load().Core)
			}
		}
		return b.explain(location, err)
	})
}

// explain turns the library's error into one for people. Of a server's answer it shows only the code
// and the message: the rest can echo a session token.
func (b *bucket) explain(location string, err error) error {
	if _, explained := errors.AsType[*fault.Error](err); err == nil || explained {
		return err
	}
	_, unauthenticated := errors.AsType[credentialsError](err)
	transfer, inTransit := errors.AsType[*url.Error](err)
	if inTransit {
		err = transfer.Err
	}
	if unauthenticated {
		message, remedy := fmt.Sprintf("cannot get credentials from %s: %v", b.origin, err), "Renew them, or set others."
		if inTransit {
			return away(location, message, remedy)
		}
		return denied(location, message, remedy)
	}
	if _, untrusted := errors.AsType[*tls.CertificateVerificationError](err); untrusted || errors.Is(err, http.ErrSchemeMismatch) {
		return failure(location, fmt.Sprintf("no secure connection to S3 at %s: %v", b.endpoint, err),
			"Check the scheme in AWS_ENDPOINT_URL, or name the server's authority in AWS_CA_BUNDLE.")
	}
	const reconnect = "Check that the server is up, and that AWS_ENDPOINT_URL and AWS_REGION are right."
	refusal, answered := errors.AsType[minio.ErrorResponse](err)
	if !answered {
		return away(location, fmt.Sprintf("cannot reach S3 at %s: %v", b.endpoint, err), reconnect)
	}
	said := refusal.Code
	if line, _, _ := strings.Cut(refusal.Message, "\n"); line != "" && line != said && !strings.HasPrefix(line, "<") {
		said += ": " + line
	}
	switch status := refusal.StatusCode; {
	case refusal.Code == minio.NoSuchBucket:
		return failure(location, fmt.Sprintf("there is no bucket %q at %s", b.name, b.endpoint), "Check its name and AWS_ENDPOINT_URL, or create it.")
	case refusal.Code == minio.NoSuchKey:
		return notFound(location)
	case status == http.StatusPreconditionFailed, status == http.StatusRequestedRangeNotSatisfiable:
		return changed(location)
	case refusal.Code == "InvalidObjectState":
		return failure(location, "the object is archived", "Restore it, or narrow the path to leave it out.")
	case status == http.StatusForbidden, status == http.StatusUnauthorized, refusal.Code == "ExpiredToken", refusal.Code == "InvalidToken":
		return denied(location, fmt.Sprintf("S3 denies access with %s (%s)", b.origin, said),
			"Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE, to valid credentials that may list the bucket and use its objects.")
	case status >= 500 && status != http.StatusNotImplemented, status == http.StatusTooManyRequests, status == http.StatusRequestTimeout,
		refusal.Code == "RequestTimeout", refusal.Code == "InternalError", refusal.Code == "SlowDown", refusal.Code == "BadDigest":
		return away(location, fmt.Sprintf("S3 at %s is not serving requests (%s)", b.endpoint, said), reconnect)
	}
	return failure(location, fmt.Sprintf("S3 at %s refuses the request (%s)", b.endpoint, said), "")
}

// objectInfo keeps whole seconds, since a listing gives a finer time than a request for one object does.
func objectInfo(location string, object minio.ObjectInfo) Info {
	return Info{Location: location, Size: object.Size, Modified: object.LastModified.Truncate(time.Second), Version: strings.Trim(object.ETag, `"`)}
}

func (b *bucket) Stat(ctx context.Context, location string) (Info, error) {
	key, absent := pathOf(location), notFound(location)
	if key != "" && !strings.HasSuffix(key, "/") {
		var object minio.ObjectInfo
		err := b.call(ctx, location, func(c *minio.Core) (err error) {
			object, err = c.StatObject(ctx, b.name, key, minio.StatObjectOptions{})
			return err
		})
		// Some servers answer for a folder as for an empty object.
		if err == nil && (object.Size > 0 || !strings.Contains(object.ContentType, "directory")) {
			return objectInfo(location, object), nil
		}
		if fault.IsAway(err) || ctx.Err() != nil {
			return Info{}, errors.Join(err, ctx.Err())
		}
		// A policy may allow what is in a folder and not the folder's own name. And this kind of
		// answer has no body, so the listing also tells more of a missing bucket or a bad key.
		if err != nil {
			absent = err
		}
	}
	page, err := b.page(ctx, location, folderKey(location), "", "", Deep, 1)
	if err != nil && (!errors.Is(err, fs.ErrPermission) || !errors.Is(absent, fs.ErrNotExist) || folderKey(location) == key) {
		return Info{}, err
	}
	if key != "" && len(page.Contents) == 0 {
		return Info{}, absent
	}
	return Info{Location: location, Folder: true}, nil
}

// folderKey gives what the keys in a folder start with.
func folderKey(folder string) string {
	if key := strings.TrimSuffix(pathOf(folder), "/"); key != "" {
		return key + "/"
	}
	return ""
}

func (b *bucket) page(ctx context.Context, folder, prefix, after, token string, depth Depth, size int) (page minio.ListBucketV2Result, err error) {
	delimiter := "/"
	if depth == Deep {
		delimiter = ""
	}
	err = b.call(ctx, folder, func(c *minio.Core) (err error) {
		page, err = interruptible(ctx, func() (minio.ListBucketV2Result, error) {
			return c.ListObjectsV2(b.name, prefix, after, token, delimiter, size)
		})
		return err
	})
	return page, err
}

func (b *bucket) List(ctx context.Context, folder string, depth Depth) iter.Seq2[Info, error] {
	return b.ListPart(ctx, folder, "", "", depth)
}

func (b *bucket) ListPart(ctx context.Context, folder, prefix, after string, depth Depth) iter.Seq2[Info, error] {
	root, _ := splitRoot(folder)
	within := folderKey(folder)
	if after != "" {
		after = within + after
	}
	return func(yield func(Info, error) bool) {
		for token, after := "", after; ; after = "" {
			page, err := b.page(ctx, folder, within+prefix, after, token, depth, PageSize)
			if err != nil {
				yield(Info{}, err)
				return
			}
			for _, object := range page.Contents {
				// Consoles and Hadoop mark a folder with an empty object whose key ends in a slash.
				if !strings.HasSuffix(object.Key, "/") && !yield(objectInfo(root+"/"+object.Key, object), nil) {
					return
				}
			}
			for _, sub := range page.CommonPrefixes {
				if sub.Prefix != within && !yield(Info{Location: root + "/" + strings.TrimSuffix(sub.Prefix, "/"), Folder: true}, nil) {
					return
				}
			}
			if token = page.NextContinuationToken; !page.IsTruncated {
				return
			}
		}
	}
}

func (b *bucket) Open(ctx context.Context, file Info) (File, error) {
	return &object{ctx: ctx, bucket: b, Info: file}, nil
}

type object struct {
	Info
	ctx    context.Context
	bucket *bucket
}

func (o *object) Close() error { return nil }

func (o *object) ReadAt(p []byte, offset int64) (n int, err error) {
	p, short := clip(p, offset, o.Size)
	if len(p) > 0 {
		// A transfer that breaks off goes on from where it was.
		err = o.bucket.call(o.ctx, o.Location, func(c *minio.Core) error {
			more, err := o.get(c, p[n:], offset+int64(n))
			n += more
			return err
		})
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		err = changed(o.Location)
	case err == nil && short:
		err = io.EOF
	}
	return n, err
}

func (o *object) get(c *minio.Core, p []byte, offset int64) (int, error) {
	var options minio.GetObjectOptions
	if err := options.SetRange(offset, offset+int64(len(p))-1); err != nil {
		return 0, failure(o.Location, err.Error(), "")
	}
	if o.Version != "" {
		options.Set("If-Match", `"`+o.Version+`"`)
	}
	body, found, header, err := c.GetObject(o.ctx, o.bucket.name, pathOf(o.Location), options)
	if err != nil {
		return 0, err
	}
	defer body.Close()
	// Not every server heeds the condition, or the range.
	if o.Version != "" && found.ETag != o.Version {
		return 0, changed(o.Location)
	}
	if offset > 0 && !strings.HasPrefix(header.Get("Content-Range"), fmt.Sprintf("bytes %d-", offset)) {
		return 0, failure(o.Location, fmt.Sprintf("the server at %s does not serve parts of objects", o.bucket.endpoint), "Let it, and any proxy before it, honour the Range header.")
	}
	return io.ReadFull(body, p)
}

func (b *bucket) Remove(ctx context.Context, location string) error {
	if pathOf(location) == "" {
		return nil
	}
	err := b.call(ctx, location, func(c *minio.Core) error {
		return c.RemoveObject(ctx, b.name, pathOf(location), minio.RemoveObjectOptions{})
	})
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}
