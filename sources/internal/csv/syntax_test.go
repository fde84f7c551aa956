package csv

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"streamd/engine"
	"streamd/internal/spec"
	"streamd/sources/internal/format"
)

type referenceState int

const (
	fieldStart referenceState = iota
	inPlain
	inQuotes
	atQuote // just after a quote inside a quoted field
	afterQuotes
	afterReturn
)

// referenceRecord reads one record a byte at a time. length is 0 if text ends first, and -1 if the
// record is malformed.
func referenceRecord(text string) (fields []string, length int) {
	state, value := fieldStart, ""
	for i := range len(text) {
		switch c := text[i]; {
		case state == inQuotes && c == '"':
			state = atQuote
		case state == inQuotes, state == atQuote && c == '"':
			state, value = inQuotes, value+text[i:i+1]
		case c == '\n', c == ',' && state != afterReturn:
			if state == inPlain && c == '\n' {
				value = strings.TrimSuffix(value, "\r")
			}
			if value == "" && state <= inPlain {
				value = "∅"
			}
			if fields = append(fields, value); c == '\n' {
				return fields, i + 1
			}
			state, value = fieldStart, ""
		case state == fieldStart && c == '"':
			state, value = inQuotes, ""
		case state <= inPlain:
			if value += text[i : i+1]; c != ' ' {
				state = inPlain
			}
		case state != afterReturn && c == ' ':
			state = afterQuotes
		case state != afterReturn && c == '\r':
			state = afterReturn
		default:
			return nil, -1
		}
	}
	return nil, 0
}

func hasText(field string) bool {
	field = strings.TrimSpace(field)
	return field != "" && field != `""`
}

// extras gives the fields beyond a width as they were written, provided that none holds a comma.
func extras(raw string, fields []string, width int) []string {
	written := strings.Split(raw, ",")
	return written[len(written)-(len(fields)-width):]
}

// reference gives what the reader should make of the lines after a one-line header.
func reference(file string, width, limit int, complete bool) (o outcome) {
	text := file
	if complete && !strings.HasSuffix(text, "\n") {
		text += "\n"
	}
	at := strings.IndexByte(text, '\n') + 1
	for at < len(text) {
		rest := text[at:]
		firstLine := strings.IndexByte(rest, '\n') + 1
		fields, length := referenceRecord(rest[:min(len(rest), limit)])
		if firstLine == 0 || (length == 0 && len(rest) < limit && !complete) {
			break
		}
		if length <= 0 {
			fields, length = nil, firstLine
		}
		raw := strings.TrimSuffix(rest[:length-1], "\r")
		line := int64(strings.Count(text[:at], "\n") + 1)
		switch {
		case width > 1 && (raw == "" || (len(fields) == 1 && !hasText(raw))):
		case len(fields) >= width && !slices.ContainsFunc(extras(raw, fields, width), hasText) &&
			utf8.ValidString(strings.Join(fields, "|")):
			o.rows, o.lines = append(o.rows, strings.Join(fields[:width], "|")), append(o.lines, line)
		case length > limit:
			o.rejected = append(o.rejected, engine.Rejection{Line: line, Raw: rest[:limit]})
		default:
			o.rejected = append(o.rejected, engine.Rejection{Line: line, Raw: raw})
		}
		at += length
	}
	at = min(at, len(file))
	o.end = format.Position{Offset: int64(at), Lines: int64(strings.Count(file[:at], "\n"))}
	return o
}

// checkAgainstReference reads a file as it grows, and at last as it is, with settings drawn from seed.
func checkAgainstReference(t *testing.T, body string, seed uint64) {
	random := rand.New(rand.NewPCG(seed, 1))
	width, workers, complete := 1+random.IntN(3), 1+random.IntN(3), random.IntN(3) > 0
	text := strings.Join([]string{"a", "b", "c"}[:width], ",") + "\n" + body
	src := spec.Source{Separator: ',', Encoding: "utf-8", Text: spec.TextOptions{BareCR: new(false), KeepSpaces: true, KeepEmptyRows: true, KeepFooter: true}, Columns: declare(t, "a text; b text; c text")[:width]}
	f := &csvFormat{source: src, sizes: sizes{
		chunk:   1 + random.IntN([]int{8, 70, 1000}[random.IntN(3)]),
		overlap: random.IntN(20),
		record:  8 + random.IntN([]int{20, 150, 4000}[random.IntN(3)]),
	}}
	if checkText([]byte(text), "") != nil {
		return
	}
	schema := schemaOf(src.Columns)
	r := f.NewReader(schema, engine.Request{Columns: allColumns(schema), Workers: workers})
	var got outcome
	for size, last := 0, false; !last; {
		size = min(len(text), size+random.IntN(2*len(text)))
		last = size == len(text)
		part := format.Part{File: fileOf("", text[:size]), From: got.end, Complete: last && complete}
		out, err := drain(t.Context(), r, part, workers, seed%2 == 0)
		if err != nil || out.bytes != part.Size-part.From.Offset {
			t.Fatalf("%q: %v; progress of %d bytes", text, err, out.bytes)
		}
		got.add(out)
	}
	for i := range got.rejected {
		got.rejected[i].Reason = ""
	}
	want := reference(text, width, f.sizes.record, complete)
	if !slices.Equal(got.rows, want.rows) || !slices.Equal(got.lines, want.lines) || !slices.Equal(got.rejected, want.rejected) || got.end != want.end {
		t.Fatalf("%q, seed %d, %+v, complete %v\n got %q %v %#v %v\nwant %q %v %#v %v", text, seed, f.sizes, complete,
			got.rows, got.lines, got.rejected, got.end, want.rows, want.lines, want.rejected, want.end)
	}
}

func TestAgreesWithReference(t *testing.T) {
	alphabets := [][]string{
		{"x", ",", "\n", `"`},
		{"x", "yy", ",", ",", "\n", "\r\n", "\r", " ", `"`, `""`, "é", "\xff"},
		{"abcdefghijklmnopqrstuvwxyz", "1", ",", ",", "\n", "\r\n"},
		{`"a,b",`, `"c""d",`, "\"e\nf\",", "g,", `"",`, ",", "\"h\"\n", "\"i\"\r\n", "j\n", "j\n", "\"" + strings.Repeat("k,\n", 30) + "\"\n"},
		{`"a,b",`, "\"e\nf\"\n", "g,", "j\n", "\"i\"\r\n", `5",`, ` "l" ,`, `"`, "a\",\"b\n"},
	}
	eachKernel(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(1, 2))
		for seed := range uint64(1500) {
			alphabet := alphabets[random.IntN(len(alphabets))]
			var body strings.Builder
			for range random.IntN(120) {
				body.WriteString(alphabet[random.IntN(len(alphabet))])
			}
			checkAgainstReference(t, body.String(), seed)
		}
	})
}

func FuzzAgreesWithReference(f *testing.F) {
	f.Add("1,\"a\"\"b\r\nc\",3\r\n\n\"open,2\n4, \"5\" ,6", uint64(7))
	f.Fuzz(func(t *testing.T, body string, seed uint64) {
		if strings.Contains(body, "∅") {
			t.Skip("the harness writes NULL so")
		}
		checkAgainstReference(t, body, seed)
	})
}

// Each of these lines leaves a quote open whether or not the line before did.
func TestARunOfOpenQuotesIsRejectedLineByLine(t *testing.T) {
	const lines = 100_000
	src := spec.Source{Columns: declare(t, "a text; b text")}
	r := New(src).NewReader(schemaOf(src.Columns), engine.Request{Workers: 2})
	out, err := drain(t.Context(), r, format.Part{File: fileOf("", "a,b\n"+strings.Repeat("x\",\"y\n", lines)), Complete: true}, 2, false)
	if err != nil || len(out.rejected) != lines || out.rejected[lines-1].Line != lines+1 {
		t.Fatalf("%d rejected, error %v", len(out.rejected), err)
	}
}
