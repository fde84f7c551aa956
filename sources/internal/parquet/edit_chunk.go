package parquet

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"maps"
	"math/bits"
	"slices"
	"sync"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go/encoding/rle"
	meta "github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"
)

var little = binary.LittleEndian

// chunkWriter writes a page for each page of the old chunk, in the dictionary or else plain.
type chunkWriter struct {
	*storedChunk
	out *output
	// codes gives the new position of each old dictionary value, and added that of each new value.
	codes []int32
	added map[string]int32
	words int

	summary summary
	// plain is the size before compression.
	plain, entries, rowsDone int64
	encodings                map[meta.Encoding]int
	pages                    []record
}

func (e *editable) encodeChunk(ctx context.Context, out *output, c *storedChunk, ch change) (p placed, err error) {
	u, err := e.usageOf(ctx, c, ch)
	if err != nil {
		return p, err
	}
	w := &chunkWriter{storedChunk: c, out: out, encodings: map[meta.Encoding]int{}}
	bloom, _, err := e.bloomHeader(c)
	if err != nil {
		return p, err
	}
	w.summary = newSummary(c, bloom)
	start := out.at
	if err := w.writeDictionary(u); err != nil {
		return p, err
	}
	data := out.at
	if err := e.walk(ctx, c, ch, w.writePage); err != nil {
		return p, err
	}
	// Whatever else the old chunk said of its values goes, known or not.
	for _, f := range c.inner {
		if slices.Contains([]int64{1, 3, 4, 8}, f.id) { // type, path, codec and key-value metadata
			p.inner = append(p.inner, f)
		}
	}
	encodings, counts := []meta.Encoding{meta.Plain, meta.RLE}, []record(nil)
	if w.words > 0 {
		encodings, p.inner = append(encodings, meta.RLEDictionary), p.inner.with(i64(11, start))
		counts = append(counts, record{i32(1, meta.DictionaryPage), i32(2, meta.Plain), i32(3, 1)})
	}
	for _, encoding := range slices.Sorted(maps.Keys(w.encodings)) {
		counts = append(counts, record{i32(1, meta.DataPage), i32(2, encoding), i32(3, w.encodings[encoding])})
	}
	p.inner = p.inner.with(
		list(2, thriftI32, encodings, func(dst []byte, e meta.Encoding) []byte { return binary.AppendVarint(dst, int64(e)) }),
		i64(5, w.entries), i64(6, w.plain), i64(7, out.at-start), i64(9, data), records(13, counts))
	if c.inner.has(12) {
		p.inner = p.inner.with(nested(12, w.summary.statistics()))
	}
	var offsets []byte
	if c.outer.has(4) {
		offsets = record{records(1, w.pages)}.appendTo(nil)
	}
	ready := func(data []byte) func() ([]byte, error) { return func() ([]byte, error) { return data, nil } }
	p.bloom, p.columnIndex, p.offsetIndex = ready(w.summary.bloomFilter()), ready(w.summary.columnIndex()), ready(offsets)
	return p, nil
}

// writeDictionary keeps the values in use, in their order, which is that of a column's categories.
func (w *chunkWriter) writeDictionary(u usage) error {
	var words []string
	w.codes, w.added = make([]int32, len(u.dictionary)), u.added
	for i, word := range u.dictionary {
		_, again := w.added[word]
		if again {
			w.added[word] = int32(len(words))
		}
		if again || u.used[i] {
			w.codes[i], words = int32(len(words)), append(words, word)
		}
	}
	for _, word := range slices.Sorted(maps.Keys(w.added)) {
		if w.added[word] == newCode {
			w.added[word], words = int32(len(words)), append(words, word)
		}
	}
	if w.words = len(words); w.words == 0 {
		return nil
	}
	return w.emit(meta.DictionaryPage, nested(7, record{i32(1, w.words), i32(2, meta.Plain)}), w.appendPlain(nil, words), false)
}

func (w *chunkWriter) appendPlain(dst []byte, values []string) []byte {
	for i, value := range values {
		switch w.physical {
		case meta.Boolean:
			if i%8 == 0 {
				dst = append(dst, 0)
			}
			dst[len(dst)-1] |= value[0] << (i % 8)
		case meta.ByteArray:
			dst = append(little.AppendUint32(dst, uint32(len(value))), value...)
		default:
			dst = append(dst, value...)
		}
	}
	return dst
}

func (w *chunkWriter) writePage(s *sheets) error {
	var body []byte
	for i, most := range []int32{w.repeats, w.deepest} {
		if most == 0 {
			continue
		}
		runs, err := (&rle.Encoding{BitWidth: bits.Len32(uint32(most))}).EncodeInt32(nil, [][]int32{s.reps, s.defs}[i])
		if err != nil {
			return err
		}
		body = append(little.AppendUint32(body, uint32(len(runs))), runs...)
	}
	encoding := meta.Plain
	if s.coded && w.words > 0 {
		for i, code := range s.codes {
			if code == newCode {
				s.codes[i] = w.added[s.values[i]]
			} else {
				s.codes[i] = w.codes[code]
			}
		}
		width := max(1, bits.Len(uint(w.words-1)))
		runs, err := (&rle.Encoding{BitWidth: width}).EncodeInt32(nil, s.codes)
		if err != nil {
			return err
		}
		encoding, body = meta.RLEDictionary, append(append(body, byte(width)), runs...)
	} else {
		body = w.appendPlain(body, s.values)
	}
	start := w.out.at
	header := record{i32(1, len(s.defs)), i32(2, encoding), i32(3, meta.RLE), i32(4, meta.RLE)}
	if err := w.emit(meta.DataPage, nested(5, header), body, s.checksummed); err != nil {
		return err
	}
	w.pages = append(w.pages, record{i64(1, start), i32(2, w.out.at-start), i64(3, w.rowsDone)})
	w.encodings[encoding]++
	w.entries += int64(len(s.defs))
	for _, level := range s.reps {
		if level == 0 {
			w.rowsDone++
		}
	}
	w.summary.add(&s.sheet)
	return nil
}

func (w *chunkWriter) emit(kind meta.PageType, details field, body []byte, checksummed bool) error {
	if len(body) > maxPageBytes {
		return fmt.Errorf("a page of column %q would take over 1 GiB", w.path)
	}
	packed, err := compressPage(w.codec, body)
	if err != nil {
		return err
	}
	header := record{i32(1, kind), i32(2, len(body)), i32(3, len(packed)), details}
	if checksummed {
		header = header.with(i32(4, int32(crc32.ChecksumIEEE(packed))))
	}
	encoded := header.appendTo(nil)
	w.plain += int64(len(encoded) + len(body))
	return w.out.put(append(encoded, packed...))
}

var zstdEncoder = sync.OnceValues(func() (*zstd.Encoder, error) { return zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1)) })

// compressPage undoes decompress.
func compressPage(codec meta.CompressionCodec, page []byte) ([]byte, error) {
	var packed bytes.Buffer
	var stream io.WriteCloser
	switch codec {
	case meta.Uncompressed:
		return page, nil
	case meta.Snappy:
		return s2.EncodeSnappy(nil, page), nil
	case meta.Zstd:
		encoder, err := zstdEncoder()
		if err != nil {
			return nil, err
		}
		return encoder.EncodeAll(page, nil), nil
	case meta.Lz4Raw:
		block := make([]byte, lz4.CompressBlockBound(len(page)))
		n, err := lz4.CompressBlock(page, block, nil)
		return block[:n], err
	case meta.Lz4:
		const hadoopBlock = 128 << 10 // within the buffer of Hadoop's decompressor
		var frames []byte
		for part := range slices.Chunk(page, hadoopBlock) {
			block, err := compressPage(meta.Lz4Raw, part)
			if err != nil {
				return nil, err
			}
			frames = binary.BigEndian.AppendUint32(frames, uint32(len(part)))
			frames = append(binary.BigEndian.AppendUint32(frames, uint32(len(block))), block...)
		}
		return frames, nil
	case meta.Gzip:
		stream = gzip.NewWriter(&packed)
	case meta.Brotli:
		stream = brotli.NewWriter(&packed)
	default:
		return nil, fmt.Errorf("%v compression is not supported", codec)
	}
	_, err := stream.Write(page)
	err = errors.Join(err, stream.Close())
	return packed.Bytes(), err
}
