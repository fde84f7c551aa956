package files

import (
	"context"
	"io"

	"streamd/internal/spec"
	"streamd/internal/storage"
	"streamd/sources/internal/format"
	"streamd/sources/internal/unpack"
)

// Start gives the start of the text of one of a source's files, unpacked. It is empty if the file cannot be read.
func Start(ctx context.Context, src spec.Source, location string) string {
	const size = 64 << 10
	store, err := storage.For(location)
	if err != nil {
		return ""
	}
	info, err := store.Stat(ctx, location)
	if err != nil || info.Size == 0 { // a pipe has no size, and opening it would block
		return ""
	}
	data, err := store.Open(ctx, info)
	if err != nil {
		return ""
	}
	defer data.Close()
	file := format.File{Path: location, Data: data, Size: info.Size}
	packing, err := unpack.Detect(file, &src, true)
	if err == nil {
		file, err = packing.Head(file, size)
	}
	if err != nil {
		return ""
	}
	text, _ := io.ReadAll(io.NewSectionReader(file.Data, 0, min(file.Size, size))) // a part may do
	return string(text)
}
