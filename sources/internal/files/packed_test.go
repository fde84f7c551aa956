package files

import (
	"bytes"
	"compress/gzip"
	"context"
	"fmt"
	"math/rand"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"streamd/engine"
	"streamd/engine/batch"
)

func gzipOf(text string) string {
	var out bytes.Buffer
	w, _ := gzip.NewWriterLevel(&out, gzip.BestSpeed)
	_, _ = w.Write([]byte(text)) // a buffer takes all
	w.Close()
	return out.String()
}

var zstdEncoder, _ = zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1), zstd.WithEncoderLevel(zstd.SpeedFastest))

func zstdOf(text string) string { return string(zstdEncoder.EncodeAll([]byte(text), nil)) }

func asIs(text string) string { return text }

func encoder(e encoding.Encoding) func(string) string {
	return func(text string) string {
		coded, _ := e.NewEncoder().String(text)
		return coded
	}
}

var (
	utf16Of     = encoder(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM))
	compressors = []func(string) string{asIs, gzipOf, zstdOf}
	encoders    = []func(string) string{
		asIs, utf16Of, encoder(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
		encoder(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)), encoder(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)),
		encoder(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)), encoder(utf32.UTF32(utf32.BigEndian, utf32.UseBOM)),
	}
)

// awkward gives rows with quoted line breaks and characters of every length, and their text.
func awkward(from, to int) (rows []string, text string) {
	var all strings.Builder
	for n := from; n < to; n++ {
		rows = append(rows, fmt.Sprintf("%d,é\n\"ਊ%s😀", n, strings.Repeat("x", n%9)))
		fmt.Fprintf(&all, "%d,\"é\n\"\"ਊ%s😀\"\n", n, strings.Repeat("x", n%9))
	}
	return rows, all.String()
}

// readAll gives the error of a bounded run.
func (r *rig) readAll() error {
	if err := r.open(); err != nil {
		return err
	}
	for input := r.look(); ; {
		morsel, err := input.Next()
		if morsel == nil {
			return err
		}
		if err := morsel.Read(r.t.Context(), 0, r); err != nil {
			return err
		}
	}
}

func TestEveryPackingReadsAsPlain(t *testing.T) {
	rows, text := awkward(0, 300)
	for c, compress := range compressors {
		for e, encode := range encoders {
			r := newRig(t, "in").inferring()
			r.tune.pieceBytes = int64(3000 + 7*e)
			coded := encode("n,s\n" + text + "1,2,3\n7,last")
			r.write("in/a.csv", compress(coded))
			r.write("in/b.log.1.gz", compress(coded[:101])+compress(coded[101:]))
			r.start().drain()
			if want := slices.Repeat(append(rows[:300:300], "7,last"), 2); !slices.Equal(r.rows, want) {
				t.Fatalf("compressor %d, encoder %d: %d rows %.100q", c, e, len(r.rows), r.rows)
			}
			if len(r.rejected) != 2 || r.rejected[1].Line != 602 || r.rejected[1].Raw != "1,2,3" {
				t.Errorf("compressor %d, encoder %d: rejected %v", c, e, r.rejected)
			}
			for range r.source.(*bounded).handles.Range {
				t.Error("a file is still open")
			}
		}
	}
}

func TestPackedJSON(t *testing.T) {
	const count = 6000
	var records, want []string
	for n := range count {
		records = append(records, fmt.Sprintf(`{"n":%d,"s":"%s"}`, n, strings.Repeat("x", 1000)))
		want = append(want, fmt.Sprintf("%d,%s", n, strings.Repeat("x", 1000)))
	}
	for _, text := range []string{strings.Join(records, "\n") + "\n", `{"data":[` + strings.Join(records, ",") + "]}"} {
		data := zstdOf(text)
		for _, r := range []*rig{newRig(t, "in"), newRig(t, "in").catchingUp()} {
			r.write("in/a.json.zst", data)
			r.inferring().start().expect(want...)
		}
	}
}

func TestInferenceSeesOnlyTheStart(t *testing.T) {
	const count = 500_000
	_, text := numbered(0, count)
	for _, compress := range compressors[1:] {
		r := newRig(t, "a.csv").inferring()
		data := compress("n,s\n" + text)
		r.write("a.csv", data[:len(data)-5])
		if rows := r.start().source.(*bounded).Statistics().Rows; rows < count/3 || rows > 3*count {
			t.Errorf("an estimate of %d rows", rows)
		}
	}
}

func TestFlawedFilesAreExplained(t *testing.T) {
	_, text := numbered(0, 3000)
	flip := func(data string) string { return data[:len(data)-3] + "???" }
	for _, c := range [][3]string{
		{"a.csv.gz", gzipOf(text)[:500], "cut off in the middle of its gzip"},
		{"a.csv.zst", zstdOf(text)[:500], "cut off in the middle of its zstd"},
		{"a.csv.gz", flip(gzipOf(text)), "damaged"},
		{"a.csv.zst", flip(zstdOf(text)), "damaged"},
		{"a.csv.gz", gzipOf(text) + "1,appended as text\n", "damaged"},
		{"a.csv", utf16Of(text) + "\x3d\xd8", "middle of a character"},
		{"a.csv", "PK\x03\x04\x14\x00[Content_Types].xml", "Excel"},
		{"a.zip", "PK\x03\x04\x14\x00a.csv", "zip archive"},
		{"a.csv.bz2", "BZh51AY&SY", "bzip2"},
		{"a.csv.xz", "\xfd7zXZ\x00\x00", "xz"},
		{"a.tgz", gzipOf("a.csv" + strings.Repeat("\x00", 252) + "ustar"), "tar archive"},
		{"a.parquet.gz", gzipOf(parquetOf(t, 1)), "Parquet file inside gzip"},
		{"a.csv.gz", gzipOf(gzipOf(text)), "twice"},
	} {
		r := newRig(t, c[0])
		r.write(c[0], c[1])
		if err := r.readAll(); err == nil || !strings.Contains(err.Error(), c[2]) || !strings.Contains(err.Error(), c[0]) {
			t.Errorf("%s: got %v, want %s", c[0], err, c[2])
		}
	}
}

func TestDeclaredPacking(t *testing.T) {
	r := newRig(t, "a.csv")
	r.src.Columns, r.src.Encoding = r.src.Columns[1:], "utf-16be"
	r.write("a.csv", encoders[4]("日本語"))
	r.start().expect("日本語")
	r.src.Compression = "zstd"
	if err := r.readAll(); err == nil || !strings.Contains(err.Error(), "not compressed with zstd") {
		t.Error(err)
	}
}

func TestPackedFilesGrowInRandomPieces(t *testing.T) {
	for seed := range 21 {
		random := rand.New(rand.NewSource(int64(seed)))
		r := newRig(t, "in").following()
		r.tune.patience, r.tune.inputBytes, r.tune.pieceBytes = 0, int64(64<<random.Intn(10)), int64(64<<random.Intn(8))
		want, text := awkward(0, 600)
		var unwritten string
		for coded := encoders[seed%7](text); coded != ""; {
			n := min(1+random.Intn(3000), len(coded))
			unwritten, coded = unwritten+compressors[seed%3](coded[:n]), coded[n:]
		}
		r.start()
		for most, step := len(unwritten)/15, 0; unwritten != ""; step++ {
			n := min(random.Intn(min(most, 2+step*step*step)), len(unwritten))
			r.append("in/a.csv", unwritten[:n])
			switch unwritten = unwritten[n:]; random.Intn(8) {
			case 0:
				r.start()
			case 1:
				r.look() // a crash before the commit
				r.start()
			default:
				r.source.(*live).watcher.flush()
				if input := r.look(); input != nil {
					r.consume(input)
				}
			}
		}
		r.expect(want...)
		r.start().expect()
		r.stop()
	}
}

func TestMendedFilesDoubleNoRow(t *testing.T) {
	first, firstText := numbered(0, 1000)
	second, secondText := numbered(1000, 2000)
	for _, compress := range compressors[1:] {
		good, next := compress(firstText), compress(secondText)
		for _, flawed := range []string{next[:len(next)/2], next[:200] + "????" + next[204:]} {
			for _, mended := range []string{good + next, gzipOf(firstText + secondText)} {
				r := newRig(t, "in").catchingUp()
				r.tune.quiet = 0
				r.write("in/a.csv.gz", good+flawed)
				r.write("in/b.csv.gz", flawed)
				r.write("in/c.csv", "1,c\n")
				r.start().expect(append(first[:1000:1000], "1,c")...)
				if n := r.source.(*live).Unreadable(); n != 2 || strings.Count(r.logged(), "cannot read a file") != 2 {
					t.Fatal(n, r.logged())
				}
				r.check(os.Remove(r.path("in/a.csv.gz")))
				r.start().expect()
				r.write("in/a.csv.gz", mended)
				r.write("in/b.csv.gz", next)
				r.start().expect(slices.Repeat(second, 2)...)
				r.start().expect()
			}
		}
	}
}

func TestHalfCopiedFileWaitsInSilence(t *testing.T) {
	rows, text := numbered(0, 1000)
	r := newRig(t, "in").following().start()
	data := gzipOf(text)
	for _, piece := range []string{data[:1], data[1:12], data[12 : len(data)-1]} {
		r.append("in/a.csv.gz", piece)
		r.expect()
	}
	r.append("in/a.csv.gz", data[len(data)-1:])
	if r.expect(rows...); strings.Contains(r.logged(), "cannot read") {
		t.Error(r.logged())
	}
}

func TestPackedBacklogIsCut(t *testing.T) {
	r := newRig(t, "in").catchingUp()
	r.request.MaxBytes = 1000
	rows, text := numbered(0, 3000)
	r.write("in/a.csv.gz", gzipOf(text))
	for n := range 3 {
		if more := r.consume(r.start().look()); !more || len(r.rows) > 200*(n+1) {
			t.Fatalf("%d rows, or the end of the drop", len(r.rows))
		}
	}
	r.expect(rows...)
}

func TestStopInTheMiddleOfAPackedFile(t *testing.T) {
	r := newRig(t, "in").catchingUp()
	r.tune.pieceBytes = 1000
	rows, text := numbered(0, 3000)
	r.write("in/a.csv.gz", gzipOf(text))
	r.write("in/b.csv.gz", gzipOf("1,b\n"))
	ctx, stop := context.WithCancel(t.Context())
	input, err := r.start().source.Look(ctx, engine.Request{Columns: []int{0, 1}, Workers: 2})
	r.check(err)
	morsel, err := input.Next()
	r.check(err)
	r.check(morsel.Read(ctx, 0, r))
	stop()
	r.source.(*live).waited = true // no wait keeps the drop open
	if !r.consume(input) || len(r.rows) >= len(rows) || r.logged() != "" {
		t.Errorf("%d rows. %s", len(r.rows), r.logged())
	}
	r.start().expect(append(rows, "1,b")...)
}

func (r *rig) compress(name string) {
	data, err := os.ReadFile(r.path(name))
	r.check(err)
	r.write(name+".gz", gzipOf(string(data)))
	r.check(os.Remove(r.path(name)))
}

func TestRotationThatCompresses(t *testing.T) {
	for _, path := range []string{"in", "in/app.csv"} {
		inEachMode(t, path, func(r *rig, step func(...string)) {
			rows, text := numbered(0, 2000)
			r.write("in/app.csv", text)
			step(rows...)
			r.rename("in/app.csv", "in/app.csv.1")
			r.write("in/app.csv", "1,a\n")
			step("1,a")
			r.append("in/app.csv.1", "2,late\n")
			r.compress("in/app.csv.1")
			step("2,late")
			r.append("in/app.csv", "3,c\n")
			r.rename("in/app.csv.1.gz", "in/app.csv.2.gz")
			r.rename("in/app.csv", "in/app.csv.1")
			r.compress("in/app.csv.1")
			r.write("in/app.csv", "4,d\n")
			step("3,c", "4,d")
		})
	}
}

func TestLookWhileAFileIsCompressed(t *testing.T) {
	r := newRig(t, "in").following()
	rows, text := numbered(0, 2000)
	r.write("in/a.csv", utf16Of(text))
	r.start().expect(rows...)
	data := gzipOf(utf16Of(text))
	for _, piece := range []string{data[:100], data[100:]} {
		r.append("in/a.csv.gz", piece)
		r.expect()
	}
	r.check(os.Remove(r.path("in/a.csv")))
	r.expect()
	r.write("in/a.csv", utf16Of(text+"1,more\n"))
	r.expect()
	r.check(os.Remove(r.path("in/a.csv.gz")))
	r.expect("1,more")
	r.tune.quiet = 0
	r.start().expect()
}

func TestCompressedLookalikesAreRead(t *testing.T) {
	r := newRig(t, "in").catchingUp()
	r.write("in/0101.csv.gz", gzipOf("1,a\n"))
	r.write("in/kept.csv", "2,b\n")
	r.start().expect("1,a", "2,b")
	r.check(os.Remove(r.path("in/0101.csv.gz")))
	r.write("in/0102.csv.gz", zstdOf("1,a\n"))
	r.write("in/kept.csv.gz", gzipOf("2,b\n"))
	r.start().expect("1,a", "2,b")
}

func TestEvidenceBeyondThePiece(t *testing.T) {
	const rows = 30_000
	for _, pack := range []func(string) string{gzipOf, utf16Of} {
		r := newRig(t, "in")
		r.src.Columns[1].Type, r.tune.pieceBytes = batch.Type{Kind: batch.Date}, 64<<10
		r.write("in/a.csv", pack(strings.Repeat("1,01/02/2024\n", rows)+"2,13/02/2024\n"))
		r.start().expect(append(slices.Repeat([]string{"1,2024-02-01"}, rows), "2,2024-02-13")...)
	}
}
