package parquet

import (
	"bytes"
	"errors"
	"sync"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/zstd"

	"streamd/internal/vector"
)

// Codec is a way to compress pages, by its number in the format.
type Codec int

const (
	uncompressed Codec = 0
	snappyCodec  Codec = 1
	gzipCodec    Codec = 2
	zstdCodec    Codec = 6
)

// Codecs holds the codecs by name.
var Codecs = map[string]Codec{"none": uncompressed, "snappy": snappyCodec, "gzip": gzipCodec, "zstd": zstdCodec}

var zstdEncoder = sync.OnceValues(func() (*zstd.Encoder, error) {
	return zstd.NewWriter(nil, zstd.WithEncoderCRC(false), zstd.WithWindowSize(pageSize))
})

// compressor keeps its memory from page to page.
type compressor struct {
	out  []byte
	gzip *gzip.Writer
}

// compress gives bytes that are valid until the next call.
func (c *compressor) compress(codec Codec, page []byte) ([]byte, error) {
	switch codec {
	case snappyCodec:
		c.out = s2.EncodeSnappy(vector.Sized(c.out, s2.MaxEncodedLen(len(page))), page)
	case zstdCodec:
		encoder, err := zstdEncoder()
		if err != nil {
			return nil, err
		}
		c.out = encoder.EncodeAll(page, c.out[:0])
	case gzipCodec:
		out := bytes.NewBuffer(c.out[:0])
		if c.gzip == nil {
			c.gzip = gzip.NewWriter(out)
		}
		c.gzip.Reset(out)
		_, err := c.gzip.Write(page)
		if err = errors.Join(err, c.gzip.Close()); err != nil {
			return nil, err
		}
		c.out = out.Bytes()
	default:
		return page, nil
	}
	return c.out, nil
}
