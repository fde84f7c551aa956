package storage

import (
	"context"
	"strings"
)

// Uploader is a store on which a killed Put can leave parts that are billed, and that no listing shows.
type Uploader interface {
	// AbortUploads ends the unfinished uploads whose locations start with prefix and pass the test.
	// It tries once, since it is only tidying.
	AbortUploads(ctx context.Context, prefix string, ours func(location string) bool) error
}

func (b *bucket) AbortUploads(ctx context.Context, prefix string, ours func(location string) bool) error {
	const pageSize = 1000
	client, root := b.client.Load(), strings.TrimSuffix(prefix, pathOf(prefix))
	for key, id := "", ""; ; {
		page, err := client.ListMultipartUploads(ctx, b.name, pathOf(prefix), key, id, "", pageSize)
		for i := 0; i < len(page.Uploads) && err == nil; i++ {
			if upload := page.Uploads[i]; ours(root + upload.Key) {
				err = client.AbortMultipartUpload(ctx, b.name, upload.Key, upload.UploadID)
			}
		}
		if key, id = page.NextKeyMarker, page.NextUploadIDMarker; err != nil || !page.IsTruncated {
			return b.explain(prefix, err)
		}
	}
}
