package csv

import (
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/scalar"
	"streamd/internal/spec"
	"streamd/internal/vector"
	"streamd/sources/internal/format"
	"streamd/sources/internal/spelling"
)

func randomDigits(random *rand.Rand, most int) string {
	digits := make([]byte, random.IntN(most+1))
	alphabet := []string{"0123456789", "0123456789", "09", "0001"}[random.IntN(4)]
	for i := range digits {
		digits[i] = alphabet[random.IntN(len(alphabet))]
	}
	return string(digits)
}

func randomNumber(random *rand.Rand) string {
	text := []string{"", "-"}[random.IntN(2)] + randomDigits(random, []int{2, 10, 21}[random.IntN(3)])
	if random.IntN(3) > 0 {
		text += "." + randomDigits(random, []int{2, 17, 32}[random.IntN(3)])
	}
	return text
}

func randomTime(random *rand.Rand) string {
	text := fmt.Sprintf("%04d-%02d-%02d", 1880+random.IntN(300), random.IntN(14), random.IntN(33))
	if random.IntN(3) > 0 {
		text += fmt.Sprintf("%c%02d:%02d:%02d", " T"[random.IntN(2)], random.IntN(26), random.IntN(62), random.IntN(62))
		text += []string{"", "", "." + randomDigits(random, 9)}[random.IntN(3)] + []string{"", "", "Z", "+00", "-03:30"}[random.IntN(5)]
	}
	return text
}

func garble(random *rand.Rand, text string) string {
	if text == "" || random.IntN(6) > 0 {
		return text
	}
	const noise = "-+./:e 9\x00\xb0\xff"
	at := random.IntN(len(text))
	return text[:at] + noise[random.IntN(len(noise)):][:1] + text[at+random.IntN(2):]
}

func TestFastPathsAgreeWithScalar(t *testing.T) {
	eachKernel(t, func(t *testing.T) {
		for _, c := range declare(t, "v integer; v bigint; v double; v decimal(15,2); v decimal(18,18); v decimal(4,0); "+
			"v decimal(19,3); v decimal(38,25); v date; v timestamp; v timestamptz") {
			checkValues(t, c, false)
			if c.Type.Kind != batch.Decimal && c.Type.Kind != batch.Integer {
				checkValues(t, c, true)
			}
		}
	})
}

// isPlainOrInvalid leaves out the spellings on which the reader is meant to differ from CAST.
func isPlainOrInvalid(value string) bool {
	_, number := scalar.ParseFloat(value)
	_, moment := scalar.ParseTimestamp(value)
	_, speltNumber := spelling.ReadNumber(value)
	_, speltMoment := spelling.ReadMoment(value)
	return value == spelling.Trim(value) && (number || !speltNumber) && (moment || !speltMoment) && (!moment || countDigits(value) == 4)
}

func checkValues(t *testing.T, c spec.Column, inferred bool) {
	random, generate := rand.New(rand.NewPCG(3, 4)), randomNumber
	if spelling.IsTime(c.Type.Kind) {
		generate = randomTime
	}
	var text strings.Builder
	var want []string
	text.WriteString("k,v\n")
	one := vector.Repeat(vector.Value{Type: c.Type}, 1)
	const count = 6000
	for range count {
		value := garble(random, generate(random))
		for !isPlainOrInvalid(value) {
			value = garble(random, generate(random))
		}
		fmt.Fprintf(&text, []string{"1.5,%s\n", "1,%s\r\n", "1,\"%s\"\r\n", "1,\"%s\" \n"}[random.IntN(4)], value)
		if value == "" {
			want = append(want, "∅")
		} else if parseValue(value, one, 0) && (!inferred || wider(c.Type, value) == c.Type) {
			want = append(want, string(scalar.Append(nil, one, 0)))
		}
	}
	src := spec.Source{Columns: append(declare(t, "k text"), c)}
	schema := schemaOf(src.Columns)
	if inferred {
		src.Columns = nil
	}
	r := New(src).NewReader(schema, engine.Request{Columns: []int{1}, Workers: 1})
	out, err := drain(t.Context(), r, format.Part{File: fileOf("", text.String())}, 1, false)
	if err != nil || !slices.Equal(out.rows, want) || len(out.rejected) != count-len(want) {
		t.Errorf("%s, inferred %v: %d rows and %d rejected, want %d rows; error %v", c.Type, inferred, len(out.rows), len(out.rejected), len(want), err)
	}
}

// spansOf lays texts out as a window would.
func spansOf(texts []string) (data []byte, spans []span) {
	data = make([]byte, margin)
	for _, text := range texts {
		spans = append(spans, span{uint32(len(data)), uint32(len(data) + len(text))})
		data = append(append(data, text...), ',')
	}
	return append(data, make([]byte, margin)...), spans
}

// nearHalfway gives 16 to 19 digits of the point half-way between two doubles.
func nearHalfway(random *rand.Rand) string {
	x := math.Ldexp(1+random.Float64(), random.IntN(90)-28)
	half := new(big.Float).SetPrec(60).Add(big.NewFloat(x/2), big.NewFloat(math.Nextafter(x, math.Inf(1))/2))
	return half.Text('f', max(0, 15+random.IntN(4)-int(math.Floor(math.Log10(x)))))
}

func TestDoublesAreCorrectlyRounded(t *testing.T) { eachKernel(t, checkDoubles) }

func checkDoubles(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	texts := []string{"0", "-0.0", "9007199254740993", "9999999999999999999", "-73.974784851074219", ".000000000000000000000000000001"}
	for range 20_000 {
		texts = append(texts, garble(random, randomNumber(random)), nearHalfway(random), strconv.FormatFloat(random.NormFloat64()*50, 'f', 15, 64))
	}
	data, spans := spansOf(texts)
	got, twin, floats := make([]numeral, len(texts)), make([]numeral, len(texts)), make([]float64, len(texts))
	fastest.numerals(data, spans, got)
	portable.numerals(data, spans, twin)
	misses := toFloats(got, floats, nil)
	for i, text := range texts {
		want, err := strconv.ParseFloat(text, 64)
		_, missed := slices.BinarySearch(misses, int32(i))
		if got[i] != twin[i] || (!missed && (err != nil || math.Float64bits(floats[i]) != math.Float64bits(want))) {
			t.Fatalf("%q: %v, portable %v; %v, want %v", text, got[i], twin[i], floats[i], want)
		}
	}
	if len(misses) > len(texts)/2 {
		t.Errorf("%d of %d missed the fast path", len(misses), len(texts))
	}
}

func TestEveryDayTakesTheFastPath(t *testing.T) {
	var texts []string
	first := time.Date(firstYear, 1, 1, 23, 59, 59, 0, time.UTC)
	for day := first; day.Year() < firstYear+years; day = day.Add(24 * time.Hour) {
		texts = append(texts, day.Format(time.DateTime))
	}
	data, spans := spansOf(texts)
	out := make([]int64, len(texts))
	if !fastest.moments(data, spans, out, timestampLength) {
		t.Fatalf("missed %s", texts[slices.Index(out, notAMoment)])
	}
	for i, got := range out {
		if want := first.UnixMicro() + int64(i)*vector.MicrosPerDay; got != want {
			t.Fatalf("%s: %d, want %d", texts[i], got, want)
		}
	}
}

func TestMomentKernelsAgree(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	for range 20_000 {
		texts := make([]string, 4)
		for i := range texts {
			texts[i] = garble(random, randomTime(random))
		}
		length := []uint32{dateLength, timestampLength}[random.IntN(2)]
		if random.IntN(2) == 0 {
			valid := "2024-02-29 23:59:59"[:length]
			texts = []string{valid, valid, valid, valid}
			texts[random.IntN(4)] = garble(random, valid) + []string{"", "", "1"}[random.IntN(3)]
		}
		data, spans := spansOf(texts)
		var got, twin [4]int64
		if fastest.moments(data, spans, got[:], length) != portable.moments(data, spans, twin[:], length) || got != twin {
			t.Fatalf("%q: %v, portable %v", texts, got, twin)
		}
	}
}
