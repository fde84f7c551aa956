package survey

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"streamd/internal/storage"
)

const sampleBytes = 64 << 10

// errMisnamed is for a file that Flink would not unpack, since it goes by the name alone.
var errMisnamed = errors.New("a compressed file whose name does not end in .gz or .zst to match")

func open(ctx context.Context, file storage.Info) (storage.File, error) {
	store, err := storage.For(file.Location)
	if err != nil {
		return nil, err
	}
	return store.Open(ctx, file)
}

// unpack hands a file's content to read, fetching so many bytes at a time.
func unpack(ctx context.Context, file storage.Info, fetch int, read func(io.Reader) error) error {
	f, err := open(ctx, file)
	if err != nil {
		return err
	}
	defer f.Close()
	raw := bufio.NewReaderSize(io.NewSectionReader(f, 0, file.Size), int(min(int64(fetch), file.Size)))
	magic, _ := raw.Peek(4) // A shorter file is not compressed.
	gzipped, zstandard := bytes.HasPrefix(magic, []byte("\x1f\x8b")), string(magic) == "\x28\xb5\x2f\xfd"
	switch {
	case gzipped != strings.HasSuffix(file.Location, ".gz") || zstandard != strings.HasSuffix(file.Location, ".zst"):
		return errMisnamed
	case gzipped:
		r, err := gzip.NewReader(raw)
		if err != nil {
			return err
		}
		return read(r)
	case zstandard:
		r, err := zstd.NewReader(raw, zstd.WithDecoderConcurrency(1))
		if err != nil {
			return err
		}
		defer r.Close()
		return read(r)
	}
	return read(raw)
}

// head gives the whole lines at the start of a file, or the start of its first.
func head(ctx context.Context, file storage.Info) (text string, err error) {
	err = unpack(ctx, file, sampleBytes, func(r io.Reader) error {
		start, err := io.ReadAll(io.LimitReader(r, sampleBytes))
		if end := bytes.LastIndexByte(start, '\n'); len(start) == sampleBytes && end >= 0 {
			start = start[:end]
		}
		text = string(start)
		return err
	})
	return text, err
}

// tail gives the end of a text file whose head is start. It is empty for a long file that is compressed.
func tail(ctx context.Context, file storage.Info, start string) (string, error) {
	const tailBytes = 8 << 10
	switch packed := strings.HasSuffix(file.Location, ".gz") || strings.HasSuffix(file.Location, ".zst"); {
	case int64(len(start)) == file.Size || packed && len(start) < sampleBytes/2:
		return start[max(0, len(start)-tailBytes):], nil
	case packed:
		return "", nil
	}
	f, err := open(ctx, file)
	if err != nil {
		return "", err
	}
	defer f.Close()
	end, err := io.ReadAll(io.NewSectionReader(f, max(0, file.Size-tailBytes), tailBytes))
	return string(end), err
}

func linesOf(text string) (lines []string) {
	for line := range strings.SplitSeq(text, "\n") {
		if line = strings.TrimSuffix(line, "\r"); line != "" {
			lines = append(lines, line)
		}
	}
	return lines
}

// Count gives the rows of a Parquet file, or the lines of a text file that are not empty.
func Count(ctx context.Context, file storage.Info, format Format) (n int64, err error) {
	if file.Size == 0 {
		return 0, nil
	}
	if format == Parquet {
		footer, err := readFooter(ctx, file)
		return footer.NumRows, err
	}
	err = unpack(ctx, file, 8<<20, func(r io.Reader) error {
		const longestLine = 1 << 30
		lines := bufio.NewScanner(r)
		lines.Buffer(make([]byte, sampleBytes), longestLine)
		for lines.Scan() {
			if len(lines.Bytes()) > 0 {
				n++
			}
		}
		return lines.Err()
	})
	if err != nil {
		return 0, fmt.Errorf("read %s: %w", file.Location, err)
	}
	return n, nil
}
