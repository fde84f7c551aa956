package column

import (
	"encoding/hex"
	"strings"
	"testing"
)

// MariaDB has no binary JSON, so these are put together from MySQL's description of the format.
func TestBinaryJSONIsSpeltAsQueriesSpellIt(t *testing.T) {
	for encoded, queried := range map[string]string{
		"":                    "null",
		"04 01":               "true",
		"05 feff":             "-2",
		"0a ffffffffffffffff": "18446744073709551615",
		"0b 0000000000000840": "3.0",
		"0b 408cb5781daf1544": "1e20",
		"0c 05 3165322201":    `"1e2\"\u0001"`,
		"0f f6 04 0302 8132":  "1.50",
		"0f 0f 02 cafe":       `"base64:type15:yv4="`,
		"00 0200 2200 1200 0100 1300 0100 05 0700 02 1400 61 62 0200 0e00 04 0000 07 0a00 00000080": `{"a": 7, "b": [null, -2147483648]}`,
	} {
		cell, err := hex.DecodeString(strings.ReplaceAll(encoded, " ", ""))
		if err != nil {
			t.Fatal(err)
		}
		want := string(appendWithoutExponents(nil, []byte(queried)))
		if got, ok := appendDocument(nil, cell); !ok || string(got) != want || queried != "1e20" && want != queried {
			t.Errorf("%s is %s and %s", queried, got, want)
		}
		for size := 1; size < len(cell); size++ {
			if got, ok := appendDocument(nil, cell[:size]); ok {
				t.Errorf("%d bytes of %s gave %s", size, queried, got)
			}
		}
	}
}
