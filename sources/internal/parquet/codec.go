package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/zstd"
	meta "github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"
)

// padding is the spare capacity of every buffer, which lets decoders work in whole vectors.
const padding = 128

var errSize = errors.New("a page does not have the size that its header gives")

func padded(buffer []byte, n int) []byte {
	if cap(buffer) < n+padding {
		return make([]byte, n, n+n/8+padding)
	}
	return buffer[:n]
}

// A decoder that is only used for whole buffers starts no goroutine, and needs no closing.
var zstdDecoder = sync.OnceValues(func() (*zstd.Decoder, error) {
	return zstd.NewReader(nil, zstd.WithDecoderConcurrency(0), zstd.WithDecodeAllCapLimit(true))
})

var (
	gzipReaders   = sync.Pool{New: func() any { return new(gzip.Reader) }}
	brotliReaders = sync.Pool{New: func() any { return new(brotli.Reader) }}
)

// decompress fills dst exactly.
func decompress(codec meta.CompressionCodec, dst, src []byte) error {
	if len(dst) == 0 {
		return nil
	}
	switch codec {
	case meta.Uncompressed:
		return filled(dst, copy(dst, src), nil)
	case meta.Snappy:
		return unsnap(dst, src)
	case meta.Zstd:
		decoder, err := zstdDecoder()
		if err != nil {
			return err
		}
		out, err := decoder.DecodeAll(src, dst[:0])
		return filled(dst, len(out), err)
	case meta.Gzip:
		return inflate[*gzip.Reader](&gzipReaders, dst, src)
	case meta.Brotli:
		return inflate[*brotli.Reader](&brotliReaders, dst, src)
	case meta.Lz4, meta.Lz4Raw:
		if codec == meta.Lz4 && unframeHadoop(dst, src) {
			return nil
		}
		n, err := lz4.UncompressBlock(src, dst)
		return filled(dst, n, err)
	}
	return fmt.Errorf("%v compression is not supported", codec)
}

func unsnapPlain(dst, src []byte) error {
	if n, err := s2.DecodedLen(src); err != nil || n != len(dst) {
		return errSize
	}
	out, err := s2.Decode(dst, src)
	return filled(dst, len(out), err)
}

func filled(dst []byte, n int, err error) error {
	if err != nil {
		return fmt.Errorf("a page cannot be decompressed: %w", err)
	}
	if n != len(dst) {
		return errSize
	}
	return nil
}

func inflate[R interface {
	io.Reader
	Reset(io.Reader) error
}](pool *sync.Pool, dst, src []byte) error {
	reader := pool.Get().(R)
	if err := reader.Reset(bytes.NewReader(src)); err != nil {
		return filled(dst, 0, err)
	}
	// Asking for a byte too many makes the reader reach its checksum.
	n, err := io.ReadFull(reader, dst[:len(dst)+1])
	if n == len(dst) && errors.Is(err, io.ErrUnexpectedEOF) {
		pool.Put(reader)
		return nil
	}
	return filled(dst, n, err)
}

// unframeHadoop reads LZ4 blocks that each follow their two sizes, and tells whether src is such.
func unframeHadoop(dst, src []byte) bool {
	for len(src) >= 8 {
		plain, packed := int(binary.BigEndian.Uint32(src)), int(binary.BigEndian.Uint32(src[4:]))
		if src = src[8:]; plain > len(dst) || packed > len(src) {
			return false
		}
		if n, err := lz4.UncompressBlock(src[:packed], dst[:plain]); err != nil || n != plain {
			return false
		}
		dst, src = dst[plain:], src[packed:]
	}
	return len(src) == 0 && len(dst) == 0
}
