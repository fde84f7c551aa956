package scalar

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"streamd/engine/batch"
	"streamd/internal/testenv"
	"streamd/internal/vector"
)

// spellings maps a type to lines of text=>printed form. Text alone is printed as it is, and an
// empty printed form means that the text is refused. DuckDB agrees on all of them.
var spellings = map[string][]string{
	"boolean": {"true", "F=>false", "Yes=>true", "0=>false", "on=>", " true=>", "2=>"},
	"integer": {"-2147483648", "2147483648=>"},
	"bigint": {"-9223372036854775808", "9223372036854775808=>", " +007 =>7", "1_000=>1000", "1__0=>", "0x1F=>31", "0b11=>3",
		"0x-1=>", "- 5=>", "=>"},
	"double": {".85=>0.85", "5.=>5.0", " 1e5\t=>100000.0", "1e15=>1000000000000000.0", "1e+16", "0.0001", "1e-05", "1.5e-07", "-0.0",
		"1e400=>inf", "-Infinity=>-inf", "NaN=>nan", "1_0=>10.0", "0x1p4=>", "1e=>", ".=>", "1,5=>"},
	"decimal(5,2)": {"-0.05", ".5=>0.50", "1e2=>100.00", "1.005=>1.01", "-1.005=>-1.01", "999.994=>999.99", "999.995=>", "99.995=>100.00",
		"1000=>", "5e-3=>0.01", "5e-4=>0.00", "-0.001=>0.00", "0000001=>1.00", "1e=>", ".=>", "1.2.3=>"},
	"decimal(2,2)":   {"-.50", "0=>.00", "1=>"},
	"decimal(38,0)":  {strings.Repeat("9", 38), "-1" + strings.Repeat("0", 37), "1e38=>", "0.5=>1"},
	"decimal(38,30)": {"-12345678.000000000000000000000000000001", "0.000000000000000000000000000001"},
	"date": {"2020-02-29", "2020/1/2=>2020-01-02", "2020-01-02 23:00:00-05=>2020-01-02", "0000-01-01=>0001-01-01 (BC)", "0044-03-15 (BC)",
		"12345-01-01", "epoch=>1970-01-01", "1900-02-29=>", "2020-02-30=>", "2020-13-01=>", "20200102=>", "2020-01-02 25:00:00=>", "2020-01-02x=>"},
	"timestamp": {"1969-12-31 23:59:59.999999", "2020-01-02=>2020-01-02 00:00:00", "2020-01-02T3:4=>2020-01-02 03:04:00",
		"2020-01-02 03:04:05.1200009=>2020-01-02 03:04:05.12", "2020-01-02 24:00:00=>2020-01-03 00:00:00", "2020-01-02 03:04:05+02=>2020-01-02 03:04:05",
		"2020-01-02 24:00:01=>", "2020-01-02 03:04:60=>", "2020-01-02 03=>", "2020-01-02T=>", "294247-01-10 00:00:00", "294248-01-01=>"},
	"timestamptz": {"2020-01-02 03:04:05.5+00", "2020-01-02=>2020-01-02 00:00:00+00", "2020-01-02T03:04:05Z=>2020-01-02 03:04:05+00",
		"2020-01-02 03:04:05-0230=>2020-01-02 05:34:05+00", "2020-01-02 03:04:05+02:30:10=>2020-01-02 00:33:55+00", "2020-01-02 03:04:05+2=>",
		"2020-11-01 01:30:00 America/New_York=>2020-11-01 06:30:00+00", "2020-03-08 02:30:00 America/New_York=>2020-03-08 07:30:00+00",
		"2020-01-02 03:04:05 Local=>"},
	"interval": {"1 year 2 months 03:04:05", "90 minutes=>01:30:00", "1h30m=>01:30:00", "1.5=>00:00:01.5", "00:00:00", "100:00:00.000001",
		"-1 day -01:00:00", "-14 months=>-1 year -2 months", "2 W ago=>-14 days", "1.55 years=>1 year 7 months", "1.01 months=>1 month 07:12:00",
		"-1.5 days=>-1 day -12:00:00", "1.5 quarters=>4 months 15 days", "3000000000 days=>", "9999999999999 hours=>", "1 day 5=>", "1 fortnight=>", "=>"},
	"blob": {`a\x00\xffb=>a\x00\xFFb`, `"~=>\x22~`, `a\b=>`, `\x4=>`, "é=>"},
}

func eachSpelling(t *testing.T, visit func(typ batch.Type, text, printed string)) {
	for name, lines := range spellings {
		typ, err := ParseType(name)
		if err != nil {
			t.Fatal(err)
		}
		for _, line := range lines {
			text, printed, differs := strings.Cut(line, "=>")
			if !differs {
				printed = text
			}
			visit(typ, text, printed)
		}
	}
}

func TestSpellings(t *testing.T) {
	eachSpelling(t, func(typ batch.Type, text, want string) {
		got, v := "", vector.Repeat(vector.Value{Type: typ}, 1)
		if Parse(text, v, 0) {
			got = Format(vector.Get(v, 0))
		}
		if got != want {
			t.Errorf("%q as %s: got %q, want %q", text, typ, got, want)
		}
	})
}

func TestSpellingsAreDuckDBs(t *testing.T) {
	var queries, wants []string
	eachSpelling(t, func(typ batch.Type, text, printed string) {
		queries = append(queries, fmt.Sprintf("SELECT coalesce(TRY_CAST('%s' AS %s)::VARCHAR, '')", text, typ))
		wants = append(wants, printed)
	})
	for i, answer := range testenv.DuckDB(t, queries...) {
		got := ""
		if answer.Error == "" {
			got = *answer.Rows[0][0]
		}
		if got != wants[i] {
			t.Errorf("%s: DuckDB gives %q, not %q", queries[i], got, wants[i])
		}
	}
}

func TestPrintedValuesReadBack(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 5000 {
		n := int64(random.Uint64()) >> random.IntN(64)
		for _, value := range []vector.Value{
			{Type: vector.BigInt, Int: n},
			{Type: vector.Double, Float: math.Ldexp(float64(n), random.IntN(200)-150)},
			{Type: vector.Decimal(18, random.IntN(19)), Int: n / 10},
			{Type: vector.Decimal(38, random.IntN(39)), Wide: batch.Int128{Hi: n / 2, Lo: random.Uint64()}},
			{Type: vector.Date, Int: n >> 33},
			{Type: vector.TimestampTZ, Int: n / 2},
			{Type: vector.Interval, Wide: vector.PackInterval(int32(n>>40), int32(n), n/4)},
			{Type: vector.Blob, String: string([]byte{byte(n), byte(n >> 8)})},
		} {
			v := vector.Repeat(vector.Value{Type: value.Type}, 1)
			if text := Format(value); !Parse(text, v, 0) || vector.Get(v, 0) != value {
				t.Fatalf("%+v is printed as %q and read as %+v", value, text, vector.Get(v, 0))
			}
		}
	}
}

func TestCalendarAgreesWithPackageTime(t *testing.T) {
	for days := int64(-900_000); days < 200_000; days += 3 {
		y, m, d := time.Unix(days*86400, 0).UTC().Date()
		length := time.Date(y, m+1, 0, 0, 0, 0, 0, time.UTC).Day()
		if year, month, day := Civil(days); year != y || month != int(m) || day != d || Days(y, month, d) != days || DaysInMonth(y, month) != length {
			t.Fatalf("day %d is %d-%d-%d, not %d-%d-%d", days, y, m, d, year, month, day)
		}
	}
}

func TestIsWhole(t *testing.T) {
	for text, want := range map[string]bool{"3": true, "-3.00": true, "1.5e1": true, "10e-1": true, "1.5": false, "1e-9": false, "x": false} {
		if IsWhole(text) != want {
			t.Errorf("%q: want %v", text, want)
		}
	}
}

func TestParseType(t *testing.T) {
	for name, want := range map[string]string{
		"Decimal ( 15, 2 )": "DECIMAL(15,2)", "numeric(5)": "DECIMAL(5,0)", "decimal": "DECIMAL(18,3)", "int": "INTEGER", "varchar(3)": "VARCHAR",
		"timestamp  with time zone": "TIMESTAMPTZ", "decimal(39,0)": "from 1 to 38", "decimal(2,3)": "invalid", "int(3)": "write INTEGER",
		"decimal(5": "invalid", "timestampp": `did you mean "timestamp"?`, "": "choose from",
	} {
		typ, err := ParseType(name)
		if (err == nil && typ.String() != want) || (err != nil && !strings.Contains(err.Error(), want)) {
			t.Errorf("%q: %s, %v; want %s", name, typ, err, want)
		}
	}
}
