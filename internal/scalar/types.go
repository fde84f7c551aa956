package scalar

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/internal/vector"
)

// typesByName maps each narrower type of other databases to the one that holds its values.
var typesByName = func() map[string]batch.Type {
	byName := map[string]batch.Type{}
	for t, names := range map[batch.Type]string{
		vector.Boolean:        "boolean,bool,logical",
		vector.Integer:        "integer,int,int4,int32,signed,smallint,int2,int16,short,tinyint,int1,utinyint,usmallint",
		vector.BigInt:         "bigint,int8,int64,long,uinteger",
		vector.Double:         "double,double precision,float8,float,float4,real",
		vector.Decimal(18, 3): "decimal,numeric,dec",
		vector.Decimal(20, 0): "ubigint",
		vector.Decimal(38, 0): "hugeint,int128",
		vector.Varchar:        "varchar,text,string,char,bpchar,nvarchar,character,character varying",
		vector.Blob:           "blob,bytea,binary,varbinary",
		vector.Date:           "date",
		vector.Timestamp:      "timestamp,datetime,timestamp without time zone",
		vector.TimestampTZ:    "timestamptz,timestamp with time zone",
		vector.Interval:       "interval",
	} {
		for name := range strings.SplitSeq(names, ",") {
			byName[name] = t
		}
	}
	return byName
}()

// ParseType reads a type's name or alias. The error is a *fault.Error with no place.
func ParseType(name string) (batch.Type, error) {
	base, parameters, hasParameters := strings.Cut(strings.ToLower(name), "(")
	base = strings.Join(strings.Fields(base), " ")
	t, known := typesByName[base]
	if !known {
		remedy := "choose from: BOOLEAN, INTEGER, BIGINT, DOUBLE, DECIMAL(p,s), VARCHAR, BLOB, DATE, TIMESTAMP, TIMESTAMPTZ, INTERVAL"
		if nearest, ok := fault.Nearest(base, slices.Sorted(maps.Keys(typesByName))); ok {
			remedy = fmt.Sprintf("did you mean %q?", nearest)
		}
		return batch.Type{}, fault.Usage(fault.Place{}, fmt.Sprintf("unknown type %q", name), remedy)
	}
	if !hasParameters {
		return t, nil
	}
	numbers := parseParameters(parameters)
	remedy := "write " + t.String()
	switch {
	case t == typesByName["decimal"]:
		if len(numbers) == 1 {
			numbers = append(numbers, 0)
		}
		if len(numbers) == 2 && numbers[0] >= 1 && numbers[0] <= 38 && numbers[1] <= numbers[0] {
			return vector.Decimal(numbers[0], numbers[1]), nil
		}
		remedy = "write DECIMAL(precision, scale), with a precision from 1 to 38 and a scale from 0 to the precision"
	case len(numbers) != 1:
	case t == vector.Varchar, t == vector.Timestamp && numbers[0] == 6:
		return t, nil
	}
	return batch.Type{}, fault.Usage(fault.Place{}, fmt.Sprintf("invalid type %q", name), remedy)
}

// parseParameters reads "15, 2)", or gives nil.
func parseParameters(s string) (numbers []int) {
	s, closed := strings.CutSuffix(trim(s), ")")
	for parameter := range strings.SplitSeq(s, ",") {
		n, err := strconv.Atoi(trim(parameter))
		if err != nil || n < 0 || !closed {
			return nil
		}
		numbers = append(numbers, n)
	}
	return numbers
}
