package rowcode

import (
	"bytes"
	"encoding/hex"
	"math"
	"testing"

	"streamd/engine/batch"
	"streamd/internal/vector"
)

// ascending holds, for each layout, values in SQL's order.
var ascending = map[batch.Type][]vector.Value{
	vector.Boolean:        {{}, {Bool: true}},
	vector.BigInt:         {{Int: math.MinInt64}, {Int: -1}, {}, {Int: 256}, {Int: math.MaxInt64}},
	vector.Double:         {{Float: math.Inf(-1)}, {Float: -1.5}, {}, {Float: 5e-324}, {Float: math.Inf(1)}, {Float: math.NaN()}},
	vector.Blob:           {{}, {String: "\x00"}, {String: "\x00\x00"}, {String: "\x00\x01"}, {String: "\x00\xff"}, {String: "\x01"}, {String: "a"}, {String: "a\x00"}},
	vector.Decimal(38, 0): {{Wide: batch.Int128{Hi: -1}}, {}, {Wide: batch.Int128{Lo: math.MaxUint64}}, {Wide: batch.Int128{Hi: 1}}},
}

func TestRowsSortAndComeBack(t *testing.T) {
	for kind, values := range ascending {
		var previous []byte
		for _, value := range append(values, vector.Value{Null: true}) {
			value.Type = kind
			encoded := Append(nil, []*batch.Vector{vector.Repeat(value, 1)}, 0)
			if bytes.Compare(previous, encoded) >= 0 {
				t.Errorf("%+v does not sort after the value before it", value)
			}
			previous = encoded
			decoded := []*batch.Vector{vector.Repeat(vector.Value{Type: kind}, 1)}
			rest, err := Decode(append(bytes.Clone(encoded), 7), decoded, 0)
			if err != nil || len(rest) != 1 || vector.Compare(vector.Get(decoded[0], 0), value) != 0 {
				t.Errorf("%+v came back as %+v: %v", value, vector.Get(decoded[0], 0), err)
			}
			if _, err := Decode(encoded[:len(encoded)-1], decoded, 0); err == nil {
				t.Errorf("%+v decodes though cut short", value)
			}
		}
	}
}

func TestTheStoredFormatIsUnchanged(t *testing.T) {
	var row []*batch.Vector
	for _, value := range []vector.Value{
		{Type: vector.Boolean, Bool: true}, {Type: vector.Date, Int: -2}, {Type: vector.Double, Float: 1},
		{Type: vector.Varchar, String: "a\x00"}, {Type: vector.Varchar, Null: true}, {Type: vector.Decimal(20, 0), Wide: batch.Int128{Lo: 3}},
	} {
		row = append(row, vector.Repeat(value, 1))
	}
	const want = "0101" + "017ffffffffffffffe" + "01bff0000000000000" + "016100ff0001" + "02" + "0180000000000000000000000000000003"
	if got := hex.EncodeToString(Append(nil, row, 0)); got != want {
		t.Errorf("got %s", got)
	}
}
