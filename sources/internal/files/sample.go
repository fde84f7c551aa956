package files

import (
	"bytes"
	"errors"
	"io"
	"math"

	"streamd/engine/batch"
	"streamd/internal/plan"
	"streamd/sources/internal/fetch"
	"streamd/sources/internal/format"
	"streamd/sources/internal/unpack"
)

// Of packed files, inference and estimates see only the start. sampleBytes is shared among the files.
const (
	sampleBytes = 2 << 20
	leastSample = 128 << 10
	// longestSample is how far a sample goes in search of a line end.
	longestSample = 4 << 20
)

// sample is a file's text, or the start of it.
type sample struct {
	format.File
	// whole is the likely length of all the text.
	whole   int64
	file    *handle
	spool   *unpack.Spool
	packing unpack.Packing
}

func (s *sample) Close() error {
	if s.spool == nil {
		return s.file.Close()
	}
	return errors.Join(s.spool.Close(), s.file.Close())
}

// packingOf leaves Parquet alone, unless its name says that it has been compressed again.
func (t *table) packingOf(file format.File, k kind, complete bool) (unpack.Packing, error) {
	if k == kindParquet && bareName(file.Path) == file.Path {
		return unpack.Packing{}, nil
	}
	return unpack.Detect(file, &t.src, complete)
}

// sample opens a plain file whole, and of a packed one the lines in about the first size bytes.
func (t *table) sample(file listed, size int64) (*sample, error) {
	raw, h, err := t.open(file)
	if err != nil {
		return nil, err
	}
	s := &sample{File: raw, whole: raw.Size, file: h}
	packing, err := t.packingOf(raw, file.kind, true)
	if s.packing = packing; file.kind == kindJSON {
		size = max(size, sampleBytes) // its records may lie deep within a document
	}
	if file.kind == kindJSON && t.src.Thorough {
		size = math.MaxInt64
	}
	if file.limited {
		size = min(size, file.limit+1)
	}
	if err == nil && !packing.Plain() {
		s.spool = unpack.NewSpool(raw, packing)
		err = s.unpack(size, t.live)
	}
	if err != nil {
		s.Close()
		return nil, err
	}
	if file.limited {
		s.Size = min(s.Size, file.limit)
	}
	return s, nil
}

func (s *sample) unpack(size int64, growing bool) error {
	for s.Data = s.spool; ; size *= 4 {
		var short error
		s.Size, short = s.spool.Reach(size)
		if s.whole = s.spool.Estimate(); errors.Is(short, io.EOF) {
			return nil
		}
		if short != nil && (!growing || !unpack.Cut(short)) {
			return short
		}
		end, err := lastLineEnd(s.File)
		if end > 0 || short != nil || err != nil {
			s.Size = end
			return err
		}
		if size >= longestSample {
			return nil
		}
	}
}

// lastLineEnd gives the offset after the last line end near a file's end. If there is none, it
// gives 0 for a short file, and otherwise an offset within the line.
func lastLineEnd(file format.File) (int64, error) {
	from := max(0, file.Size-leastSample)
	tail, err := bytesOf(file, from)
	return from + int64(bytes.LastIndexByte(tail, '\n')) + 1, err
}

// bytesOf reads a file from an offset to its size.
func bytesOf(file format.File, from int64) ([]byte, error) {
	text := make([]byte, file.Size-from)
	if n, err := file.Data.ReadAt(text, from); n < len(text) {
		return nil, err
	}
	return text, nil
}

func (t *table) opener(files []listed) format.Opener {
	reach := t.sampling(files)
	return func(i int) (format.File, io.Closer, error) {
		reach(i)
		s, err := t.sample(files[i], max(leastSample, sampleBytes/int64(len(files))))
		if err != nil {
			return format.File{}, nil, err
		}
		return s.File, s, nil
	}
}

// estimate scales up what a format makes of the samples of packed files.
func (t *table) estimate(v *variant, files []listed) plan.Statistics {
	var seen, whole int64
	reach := t.sampling(files)
	stats := v.format.Estimate(v.schema, len(files), func(i int) (format.File, io.Closer, error) {
		reach(i)
		s, err := t.sample(files[i], leastSample)
		if err != nil {
			return format.File{}, nil, err
		}
		seen, whole = seen+s.Size, whole+s.whole
		return s.File, s, nil
	})
	if seen == whole || seen == 0 {
		return stats
	}
	factor := float64(whole) / float64(seen)
	for i := range stats.Columns {
		// A column whose values seldom repeat goes on to have new ones.
		if c := &stats.Columns[i]; c.Distinct > stats.Rows/8 {
			c.Distinct, c.Min.Null, c.Max.Null = int64(float64(c.Distinct)*factor), true, true
		}
	}
	stats.Rows = int64(float64(stats.Rows) * factor)
	return stats
}

// withRareColumns adds the columns of CSV files that inference did not sample. It looks into one
// file for each first line, and gives up where those are so many that they cannot be headers.
func (t *table) withRareColumns(schema batch.Schema, files []listed) batch.Schema {
	const sampled, mostHeaders, lineBytes = 32, 256, 4 << 10
	if len(files) <= sampled || (t.src.Header != nil && !*t.src.Header) {
		return schema
	}
	var distinct []listed
	seen := map[string]bool{}
	coming := t.ahead(files, fetch.GlanceBytes)
	for i, file := range files {
		coming.reach(i)
		line := t.firstLine(file.upTo(lineBytes))
		if !seen[string(line)] {
			seen[string(line)], distinct = true, append(distinct, file.upTo(leastSample))
		}
		if len(distinct) > mostHeaders {
			return schema
		}
	}
	for i := 0; i < len(distinct) && len(distinct) > 1; i++ {
		columns, _ := t.format(kindCSV).Infer(1, t.opener(distinct[i:i+1])) // reading reports a file's faults
		var more batch.Schema
		for _, column := range columns {
			if schema.Index(column.Name) < 0 {
				more = append(more, column)
			}
		}
		// A file that shares no name with the others has no header.
		if len(more) < len(columns) {
			schema = append(schema, more...)
		}
	}
	return schema
}

// firstLine gives nil for a file that cannot be read.
func (t *table) firstLine(file listed) []byte {
	s, err := t.sample(file, file.limit)
	if err != nil {
		return nil
	}
	defer s.Close()
	text, _ := bytesOf(s.File, 0)
	line, _, _ := bytes.Cut(text, []byte("\n"))
	return line
}
