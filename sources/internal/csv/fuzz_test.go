package csv

import (
	"errors"
	"io"
	"log/slog"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/internal/spec"
	"streamd/sources/internal/format"
	"streamd/sources/internal/spelling"
)

func TestMain(m *testing.M) {
	slog.SetDefault(slog.New(slog.NewTextHandler(io.Discard, nil)))
	os.Exit(m.Run())
}

// FuzzRead holds any text to two rules. Morsels of any size give the same result, and every line
// below the header is a row, a rejection, the rest of one in quotes, or empty.
func FuzzRead(f *testing.F) {
	for i, text := range []string{
		"a;\"b\n1;2.5\n", "\"\n", "a,b,c,d,e,f,g,h,i,j,k,l,m\nshort\n", ",,\n\r\n", "\xef\xbb\xbf|\n1|2020-01-01 00:00:00Z\n", " \"a\" ,A\n-,.\n",
		"n,s\n1,a\n\x1a",
		"sep=;\rTitle\r\rn;d\r1.234,5;31.01.2024\r(2);1 Feb 24 3:04 PM\rTotal;3\r", "n,s\n\"$1,200\",caf\xe9\nNA,NULL\n,\n* note,\n",
	} {
		f.Add(text, uint8(i))
	}
	f.Fuzz(checkAnyText)
}

func checkAnyText(t *testing.T, text string, options uint8) {
	src := spec.Source{Text: spec.TextOptions{PadShortRows: options&8 != 0, AllText: options&16 != 0}}
	path := map[bool]string{true: "f.tbl"}[options&7 == 7]
	if options&32 != 0 {
		src.Text.Spelling = spec.Spelling{DateOrder: "mdy", DecimalMark: "comma"}
	}
	f := New(src).(*csvFormat)
	schema, err := f.Infer(1, openerOf(path, text))
	if err != nil {
		return
	}
	if stats := f.Estimate(schema, 1, openerOf(path, text)); len(stats.Columns) != len(schema) ||
		slices.ContainsFunc(schema, func(c batch.Column) bool { return c.Name == "" }) {
		t.Fatalf("%q: %v and %v", text, schema, stats)
	}
	part := format.Part{File: fileOf(path, text), Complete: true}
	if _, err := f.Describe(schema, part.File); err != nil {
		t.Fatalf("%q: %v", text, err)
	}
	r := f.NewReader(schema, engine.Request{Columns: allColumns(schema), Workers: 2}).(*reader)
	whole, err := drain(t.Context(), r, part, 1, false)
	f.sizes.chunk, f.sizes.overlap = 1+int(options)%7+len(text)/50, 1
	pieces, piecesErr := drain(t.Context(), f.NewReader(schema, engine.Request{Columns: allColumns(schema), Workers: 2}), part, 2, false)
	if _, asked := errors.AsType[*fault.Error](err); asked && piecesErr != nil {
		return
	}
	if err != nil || piecesErr != nil || !slices.Equal(whole.rows, pieces.rows) || !slices.Equal(whole.rejected, pieces.rejected) ||
		whole.end != pieces.end || whole.end.Offset != int64(len(text)) {
		t.Fatalf("%q: the size of morsels matters:\n%v %v\n%v %v", text, whole, err, pieces, piecesErr)
	}
	h, _ := r.loadHead(&part)
	checkEveryLine(t, h, &part, whole)
}

func checkEveryLine(t *testing.T, h *head, part *format.Part, got *outcome) {
	text := make([]byte, part.Size)
	if err := readAt(&h.view(part).File, text, 0); err != nil {
		t.Fatal(err)
	}
	starts := map[int64]int{}
	for _, line := range got.lines {
		starts[line]++
	}
	for _, r := range got.rejected {
		starts[r.Line]++
	}
	line, quoted := h.body.Lines, false
	for content := range strings.Lines(string(text[h.body.Offset:])) {
		line++
		hasQuote := !h.tbl && strings.Contains(content, `"`)
		empty := !slices.ContainsFunc(strings.Split(content, string(h.separator)), func(field string) bool {
			return !slices.Contains([]string{"", `""`, endOfFile}, spelling.Trim(field))
		})
		if starts[line] > 1 || (starts[line] == 0 && !empty && !quoted) {
			t.Fatalf("%q: line %d is accounted for %d times in %v", text, line, starts[line], got)
		}
		quoted = hasQuote || (quoted && starts[line] == 0)
		delete(starts, line)
	}
	if len(starts) > 0 {
		t.Fatalf("%q: there are no lines %v", text, starts)
	}
}

func TestAnyTextCanBeInferredAndRead(t *testing.T) {
	pieces := []string{
		",", ",", ",,,,,,,,,,,,", ";", ";", "|", "\t", "\n", "\n", "\n", "\r\n", "\r", `"`, `"q"`, " ", "a", "1", "234", "-", ".", "$", "/", "13/1/24",
		"2020-01-02", "T03:04:05", "\xff", "é", "Total", "NA", "sep=", "#", byteOrderMark,
	}
	random := rand.New(rand.NewPCG(1, 2))
	for range 3000 {
		var text strings.Builder
		for range random.IntN(30) {
			text.WriteString(pieces[random.IntN(len(pieces))])
		}
		checkAnyText(t, text.String(), uint8(random.Uint32()))
	}
}
