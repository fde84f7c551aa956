package hive

import (
	"fmt"
	"runtime"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/scalar"
)

// nullValue stands for NULL and, as in Hive and Spark, for the empty string.
const nullValue = "__HIVE_DEFAULT_PARTITION__"

// longestName is the most bytes that common file systems allow in a folder's name.
const longestName = 255

// Suitable tells whether values of a type have one exact spelling that can name a folder.
func Suitable(t batch.Type) bool {
	switch t.Kind {
	case batch.Null, batch.Double, batch.Blob, batch.Interval:
		return false
	}
	return true
}

// folderName spells one level of a partition, such as "city=New York".
func folderName(column string, v *batch.Vector, row int) string {
	var value string
	if !v.IsNull(row) {
		value = escape(string(scalar.Append(nil, v, row)))
	}
	switch value {
	case "":
		value = nullValue
	case nullValue:
		value = "%5F" + nullValue[1:]
	}
	return prefix(column) + value
}

func prefix(column string) string {
	if rest, hidden := strings.CutPrefix(column, "."); hidden {
		return "%2E" + escape(rest) + "="
	}
	return escape(column) + "="
}

func escape(s string) string {
	var out strings.Builder
	for i := range len(s) {
		c := s[i]
		special := c < ' ' || c == 0x7f || strings.IndexByte(`"#%'*/:=?\{[]^`, c) >= 0
		if runtime.GOOS == "windows" {
			special = special || strings.IndexByte(" <>|", c) >= 0 || c == '.' && i == len(s)-1
		}
		if special {
			fmt.Fprintf(&out, "%%%02X", c)
		} else {
			out.WriteByte(c)
		}
	}
	return out.String()
}
