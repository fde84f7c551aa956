package rowschema

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"streamd/internal/scalar"
	"streamd/internal/vector"
)

// listed is a column as Spark describes it.
type listed struct {
	Name string
	// Type is a name, or else the object that describes a nested type.
	Type     json.RawMessage
	Nullable *bool
}

func fromList(columns []listed) (*Schema, error) {
	s := &Schema{}
	for _, column := range columns {
		if column.Name == "" {
			return nil, errors.New("a column has no name")
		}
		f := field{name: column.Name, present: true, filled: column.Nullable != nil && !*column.Nullable}
		var name string
		if json.Unmarshal(column.Type, &name) == nil {
			k, ok := kindNamed(name)
			if !ok {
				return nil, fmt.Errorf("the column %s has the unknown type %q", column.Name, name)
			}
			f.kinds = []kind{k}
		}
		s.fields = append(s.fields, f)
	}
	return s, nil
}

// kindNamed knows LongType, LongType(), long and the names of SQL.
func kindNamed(name string) (kind, bool) {
	stem, size, sized := strings.Cut(strings.TrimSuffix(strings.ToLower(strings.TrimSpace(name)), "()"), "(")
	k := kind{name: name}
	switch stem = strings.TrimSuffix(stem, "type"); stem {
	case "byte":
		k.Type, k.bits = vector.BigInt, 8
	case "short":
		k.Type, k.bits = vector.BigInt, 16
	case "long":
		k.Type = vector.BigInt
	case "float", "number":
		k.Type = vector.Double
	case "string", "char", "varchar", "binary", "array", "map", "struct":
		k.Type = vector.Varchar
	case "timestamp", "timestampntz", "timestamp_ntz":
		k.Type = vector.Timestamp
	default:
		if sized {
			stem += "(" + size
		}
		var err error
		k.Type, err = scalar.ParseType(stem)
		return k, err == nil
	}
	return k, true
}
