package json

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"

	"streamd/internal/jsontext"
	"streamd/internal/testenv"
)

// canonical gives JSON text as encoding/json understands it.
func canonical(text string) (string, error) {
	var value any
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber()
	if err := decoder.Decode(&value); err != nil {
		return "", err
	}
	out, err := json.Marshal(value)
	return string(out), err
}

func randomText(random *rand.Rand) (text string) {
	pieces := []string{"a", "word ", `"`, `\`, "\n", "é", "😀", "},{", "],", "\n{", "<", "\x01", `,"k":`}
	for range random.Intn(6) {
		text += pieces[random.Intn(len(pieces))]
	}
	return text
}

func randomValue(random *rand.Rand, depth int) any {
	switch choice := random.Intn(5); {
	case choice == 0 && depth < 3:
		return []any{randomValue(random, depth+1), randomValue(random, depth+1)}
	case choice == 1 && depth < 3:
		return map[string]any{"n": randomValue(random, depth+1), randomText(random): nil}
	case choice == 2:
		return random.NormFloat64()
	}
	return randomText(random)
}

// What encoding/json writes, in any shape, is read back.
func TestAgainstEncodingJSON(t *testing.T) {
	random := rand.New(rand.NewSource(1))
	for round := range 240 {
		var records []map[string]any
		var want []string
		byKey := map[string]any{}
		for i := range 1 + random.Intn(40) {
			n, s := random.Int63()>>random.Intn(63)-9, randomText(random)
			x := []float64{math.Round(random.NormFloat64()*1e6) / 1e3, random.Float64() * 1e-9}[random.Intn(2)]
			r := map[string]any{"n": n, "o": map[string]any{"s": s, "z": randomValue(random, 0)}, "x": x, "a": randomValue(random, 0)}
			if random.Intn(4) == 0 {
				delete(r, "o")
				s = "∅"
			}
			records, byKey[fmt.Sprintf("%03d", i)], want = append(records, r), r, append(want, fmt.Sprint(x, "|", n, "|", s))
		}
		var text strings.Builder
		encoder := json.NewEncoder(&text)
		encoder.SetIndent("", []string{"", "  ", "\t"}[round%3])
		documents := [][]any{nil, {records}, {map[string]any{"count": 1, "data": records}}, {map[string]any{"target": byKey}}}[round%4]
		for i := 0; round%4 == 0 && i < len(records); i++ {
			documents = append(documents, records[i])
		}
		for _, document := range documents {
			if err := encoder.Encode(document); err != nil {
				t.Fatal(err)
			}
		}
		f := formatOf(t, "columns={x: double, n: bigint, s: {type: varchar, path: o.s}}")
		schema, _ := schemaOf(f)
		out := readAll(t, f, schema, text.String())
		for i, row := range out.rows {
			x, rest, _ := strings.Cut(row, "|")
			number, _ := strconv.ParseFloat(x, 64)
			out.rows[i] = fmt.Sprint(number, "|", rest)
		}
		if !slices.Equal(out.rows, want) || out.rejected != nil {
			t.Fatalf("%s\ngives %q, %v\nwant %q", &text, out.rows, out.rejected, want)
		}
	}
}

// FuzzRead checks that any text is read alike in blocks of any size, and that valid text means what it
// means to encoding/json.
func FuzzRead(f *testing.F) {
	for _, c := range cases {
		f.Add(c.text[:min(len(c.text), 300)])
	}
	f.Fuzz(func(t *testing.T, text string) {
		for _, keys := range []string{"", "records=data"} {
			format := formatOf(t, keys)
			format.sizes.record = 120
			if schema, err := schemaOf(format, text); err == nil {
				readAll(t, format, schema, text)
				format.Estimate(schema, 1, openerOf(text))
			}
		}
		if !json.Valid([]byte(text)) || !utf8.ValidString(text) || len(text) > jsontext.MaxDepth {
			return
		}
		format := formatOf(t, "shape=array; columns={all: {type: varchar, path: $}}")
		schema, _ := schemaOf(format)
		out := readAll(t, format, schema, "[["+text+"]]")
		want, _ := canonical("[" + text + "]")
		if len(out.rows) == 0 && strings.Contains(want, "\uFFFD") { // half a surrogate pair
			return
		}
		if got, err := canonical(strings.Join(out.rows, "")); err != nil || got != want {
			t.Errorf("got %s (%v), want %s", got, err, want)
		}
	})
}

func TestInferenceAgreesWithDuckDB(t *testing.T) {
	for i, text := range []string{
		`{"id":1,"price":2,"ok":true,"day":"2024-01-02","at":"2024-01-02 03:04:05","zip":"01234"}` + "\n" +
			`{"price":2.5e-3,"id":922337203685477,"ok":null,"note":"\u00e9\t\ud83d\ude00","at":"2024-01-02 03:04:05.25"}`,
		`[{"a": 0.1, "b": ""}, {"a": NaN, "b": "2024-01-02"}, {}]`,
	} {
		path := filepath.Join(t.TempDir(), fmt.Sprint(i, ".json"))
		if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
		duck := testenv.DuckDB(t, "SELECT * FROM read_json('"+path+"')")[0]
		var columns, rows []string
		for c, name := range duck.Columns {
			columns = append(columns, name+" "+duck.Types[c])
		}
		for _, row := range duck.Rows {
			values := slices.Repeat([]string{"∅"}, len(row))
			for c, value := range row {
				if value != nil {
					values[c] = *value
				}
			}
			rows = append(rows, strings.Join(values, "|"))
		}
		f := formatOf(t, "")
		schema, _ := schemaOf(f, text)
		if out := readAll(t, f, schema, text); spell(schema) != strings.Join(columns, ", ") || !slices.Equal(out.rows, rows) {
			t.Errorf("got %s: %q\nDuckDB has %s: %q %s", spell(schema), out.rows, columns, rows, duck.Error)
		}
	}
}
