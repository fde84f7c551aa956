package files

import (
	"bytes"
	"errors"
	"slices"
	"time"

	"streamd/engine/batch"
	"streamd/sources/internal/fetch"
	"streamd/sources/internal/format"
)

// glimpse is how much of a text file is read to judge it as a witness.
const glimpse = 16 << 10

// witnesses picks the files from which a live source infers its columns. Those are kept for good,
// so a bad file must not stop it, and neither a lone header nor half a line may settle a type.
// It gives none if no file has a row. Only a patient source waits for its first line end.
func (t *table) witnesses(files []listed, quiet time.Duration, patient bool) []listed {
	const enough = 1000
	var good []listed
	counts, hasRows := map[kind]int{}, false
	coming := t.ahead(files, fetch.GlanceBytes)
	for i, file := range files {
		if counts[file.kind] == enough && hasRows {
			continue
		}
		coming.reach(i)
		whole := t.wholeLines(file, quiet)
		rows, err := t.showsRows(whole)
		if !rows && !patient && whole != file {
			whole = file
			rows, err = t.showsRows(whole)
		}
		if err == nil {
			good, hasRows = append(good, whole), hasRows || rows
			counts[file.kind] = min(counts[file.kind]+1, enough)
		} else if !errors.Is(err, format.ErrIncomplete) {
			t.warnOnce("cannot infer columns from a file", t.pattern.path(file.name), err)
		}
	}
	if !hasRows {
		return nil
	}
	return good
}

// wholeLines cuts a text file that may still be growing after its last line end.
func (t *table) wholeLines(file listed, quiet time.Duration) listed {
	now, err := t.stat(file.name)
	if err != nil || t.appearsWhole() || file.kind == kindParquet || file.kind == kindJSON || time.Since(time.Unix(0, now.modified)).Abs() >= quiet {
		return file
	}
	s, err := t.sample(file, sampleBytes)
	if err != nil {
		return file
	}
	defer s.Close()
	if end, err := lastLineEnd(s.File); err == nil && end < s.Size {
		return file.upTo(end)
	}
	return file
}

// showsRows tells whether a file has more than a header, or why columns cannot be inferred from it.
func (t *table) showsRows(file listed) (bool, error) {
	whole := file
	if file.kind != kindParquet {
		file = file.upTo(glimpse)
	}
	schema, err := t.format(file.kind).Infer(1, t.opener([]listed{file}))
	if err != nil && file.kind == kindJSON { // Its first record may lie beyond the glimpse.
		schema, err = t.format(file.kind).Infer(1, t.opener([]listed{whole}))
	}
	if err != nil {
		return false, err
	}
	headerless := file.kind != kindCSV || (t.src.Header != nil && !*t.src.Header)
	if headerless || slices.ContainsFunc(schema, func(c batch.Column) bool { return c.Type.Kind != batch.Varchar }) {
		return true, nil
	}
	s, err := t.sample(file, glimpse)
	if err != nil {
		return false, err
	}
	defer s.Close()
	text, err := bytesOf(s.File, 0)
	return s.whole >= glimpse && file.limit == glimpse || bytes.Contains(bytes.TrimSpace(text), []byte("\n")), err
}
