package forget

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"streamd/internal/pseudonym"
)

const clio = "edaae2d0dd3d807a40856298797e56be"

// TestRandomDialects builds a file, and what both services should make of it, from the same rows.
func TestRandomDialects(t *testing.T) {
	encodings := []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM, charmap.Windows1252, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		unicode.UTF16(unicode.BigEndian, unicode.UseBOM), unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	}
	for seed := range 84 {
		random := rand.New(rand.NewPCG(uint64(seed), 1))
		pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
		code, separator, end := encodings[seed%len(encodings)], pick(",", ";", "\t", "|"), pick("\n", "\r\n", "\r")
		words := []string{"Zoé", "42", "a" + separator + "b", "one\ntwo", "one\n42" + separator + "x", `say "so"`, "", "€ 5", "Clio"}
		if code != charmap.Windows1252 {
			words = append(words, "😀 王")
		}
		top := pick("", "", "Export des clients"+end+end, "sep="+separator+end) +
			strings.Join([]string{"Nom", "Note", "IdentifiantClient", "Prénom", "Adresse"}, separator) + end
		var input, deleted, hashed strings.Builder
		rows := 2 + random.IntN(30)
		if seed < len(encodings) {
			rows = 12_000 // several buffers
		}
		for i := range rows {
			id := fmt.Sprint(100 + i)
			if i == seed%rows || random.IntN(8) == 0 {
				id = "42"
			}
			var before, after []string
			for column, value := range []string{pick(words...), pick(words...), id, pick(words...), pick(words...)} {
				quote, space := pick("", `"`), pick("", "", " ")
				if strings.ContainsAny(value, "\"\n"+separator) {
					quote = `"`
				}
				before = append(before, space+quote+strings.ReplaceAll(value, `"`, `""`)+quote+space)
				if after = append(after, before[column]); id == "42" && column != 1 && column != 2 {
					after[column] = space + quote + pseudonym.MD5(value) + quote + space
				}
			}
			ending := end
			if i == rows-1 {
				ending = pick("", end)
			}
			input.WriteString(strings.Join(before, separator) + ending)
			if hashed.WriteString(strings.Join(after, separator) + ending); id != "42" {
				deleted.WriteString(strings.Join(before, separator) + ending)
			}
		}
		encode := func(rows *strings.Builder) string {
			text, err := code.NewEncoder().String(top + rows.String())
			must(t, err)
			return text
		}
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			dir, out := tree{"c.csv": encode(&input)}.write(t), t.TempDir()
			succeed(t, Request{Input: dir, Output: out, All: true})
			tree{"c.csv": encode(&deleted)}.check(t, out)
			succeed(t, Request{Input: dir, All: true, Hash: md5Hash})
			tree{"c.csv": encode(&hashed)}.check(t, dir)
		})
	}
}

func TestOddText(t *testing.T) {
	wide := func(text string) string { return strings.Join(strings.Split(text, ""), "\x00") + "\x00" }
	for _, c := range []struct {
		name, before, after, says string
		hash                      bool
		read                      map[string]string
	}{
		{name: "whole fields", before: header + "142,42,a,b\n420,a,a,b\n42,a,a,b\n", after: header + "142,42,a,b\n420,a,a,b\n", says: "(line 4)"},
		{name: "float ids", before: header + "42.0,a,a,b\n42.5,a,a,b\n", after: header + "42.5,a,a,b\n"},
		{name: "codes", before: header + "042,a,a,b\n42.000,a,a,b\n42,a,a,b\n", after: header + "042,a,a,b\n42.000,a,a,b\n", says: `:2: the id "042" is not taken`},
		{name: "exponents", before: header + "4.2e+01,a,a,b\n42,a,a,b\n", after: header + "4.2e+01,a,a,b\n", says: `the id "4.2e+01" is not taken`},
		{name: "blank lines and Ctrl-Z", before: header + "\n42,a,a,b\r\n\n\x1a", after: header + "\n\n\x1a"},
		{name: "nulls stay", hash: true, before: header + "42,Clio,,NULL\n", after: header + "42," + clio + ",,NULL\n"},
		{name: "stray quote above", before: header + "1,\"a,a,b\n42,a,a,b\n", after: header + "1,\"a,a,b\n", says: ":2: the row has a quote out of place"},
		{name: "own bad quotes", before: header + "42,\"Le \"Grand\"\",a,b\n1,a,a,b\n", after: header + "1,a,a,b\n"},
		{name: "shifted id", before: header + "x,42,a,a,b\n42,a,a,b\n", after: header + "x,42,a,a,b\n", says: "may be the person's"},
		{name: "repeated name", hash: true, before: "identifiant client,Nom,Nom,Prenom,Adresse\n42,Clio,Clio,,\n", after: "identifiant client,Nom,Nom,Prenom,Adresse\n42," + clio + "," + clio + ",,\n"},
		{name: "damaged UTF-8", before: header + "1,\xff\x81,é,b\n42,a,a,b\n", after: header + "1,\xff\x81,é,b\n"},
		{
			name: "lone surrogates", hash: true,
			before: "\xff\xfe" + wide(header+"1,") + "\x00\xd8" + wide(",a,b\n42,Clio,,,") + wide("\n2,") + "\x00\xdc" + wide(",,\n"),
			after:  "\xff\xfe" + wide(header+"1,") + "\x00\xd8" + wide(",a,b\n42,"+clio+",,,") + wide("\n2,") + "\x00\xdc" + wide(",,\n"),
		},
		{
			name: "backslashes", hash: true, read: map[string]string{"quotes": "backslash"},
			before: header + `42,"a\",b",Clio,` + "\n", after: header + `42,"` + pseudonym.MD5(`a",b`) + `",` + clio + ",\n",
		},
		{
			name: "declared code page", hash: true, read: map[string]string{"encoding": "windows-1250"},
			before: header + "42,\xa3ukasz,,\n", after: header + "42," + pseudonym.MD5("Łukasz") + ",,\n",
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			dir := tree{"c.csv": c.before}.write(t)
			r := Request{Input: dir, Options: reading(t, c.read)}
			if c.hash {
				r.Hash = md5Hash
			}
			succeed(t, r, c.says)
			tree{"c.csv": c.after}.check(t, dir)
		})
	}
}

func TestDoubtWritesNothing(t *testing.T) {
	for says, content := range map[string]string{
		"occurs 2 times":               header + "42,b,b,b\n",
		"its end is in doubt":          header + "42,\"a,a,b\n",
		"personal fields are in doubt": header + "42,a,a,1, rue Haute\n",
		"seems to have no header":      "42,a,a,b\n",
		"cut off":                      "\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\x03\x4b",
	} {
		files := tree{"a.csv": header + "42,a,a,b\n", "b.csv": content}
		dir := files.write(t)
		refuse(t, Request{Input: dir, Hash: md5Hash}, says)
		files.check(t, dir)
	}
}

func TestSpellingsOfAnID(t *testing.T) {
	dir := tree{"c.csv": header + "Zoe\u0301,a,a,b\n\"1,042\",a,a,b\n1042,a,a,b\n"}.write(t)
	succeed(t, Request{Input: dir, ID: "Zo\u00e9"})
	succeed(t, Request{Input: dir, ID: "1042"}, `the id "1,042" is not taken`)
	tree{"c.csv": header + "\"1,042\",a,a,b\n"}.check(t, dir)
}

func TestNoHeader(t *testing.T) {
	dir := tree{"c.csv": "42;Clio;x\n7;Clio;y\n"}.write(t)
	succeed(t, Request{Input: dir, IDColumn: "column0", Personal: []string{"column1"}, Hash: md5Hash, Options: reading(t, map[string]string{"header": "false"})})
	tree{"c.csv": "42;" + clio + ";x\n7;Clio;y\n"}.check(t, dir)
}

func TestCompressionIsKept(t *testing.T) {
	var gz bytes.Buffer
	for _, member := range []string{header + "1,a,a,b\n4", "2,a,a,b\n2,a,a,b"} {
		w := gzip.NewWriter(&gz)
		_, err := w.Write([]byte(member))
		must(t, err)
		must(t, w.Close())
	}
	dir := tree{"a.csv.gz": gz.String(), "b.csv.zst": string(zstd.EncodeTo(nil, []byte(header+"1,a,a,b\n42,a,a,b\n2,a,a,b")))}.write(t)
	succeed(t, Request{Input: dir, All: true})
	a, err := os.ReadFile(filepath.Join(dir, "a.csv.gz"))
	must(t, err)
	reader, err := gzip.NewReader(bytes.NewReader(a))
	must(t, err)
	a, err = io.ReadAll(reader)
	must(t, err)
	b, err := os.ReadFile(filepath.Join(dir, "b.csv.zst"))
	must(t, err)
	b, err = zstd.DecodeTo(nil, b)
	must(t, err)
	if want := []byte(header + "1,a,a,b\n2,a,a,b"); !slices.Equal(a, want) || !slices.Equal(b, want) {
		t.Fatalf("got %q and %q", a, b)
	}
}
