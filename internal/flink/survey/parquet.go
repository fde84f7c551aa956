package survey

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"streamd/engine/batch"
	"streamd/internal/flink/dialect"
	"streamd/internal/storage"
	"streamd/internal/vector"
)

// Stored is a column of a Parquet file. Flink reads it only under its exact name and type.
type Stored struct {
	Name string
	Type batch.Type
	// Float marks a DOUBLE that is stored in 32 bits.
	Float bool
}

func readFooter(ctx context.Context, file storage.Info) (footer format.FileMetaData, err error) {
	f, err := open(ctx, file)
	if err != nil {
		return footer, err
	}
	defer f.Close()
	tail := make([]byte, 8)
	n, _ := f.ReadAt(tail, max(file.Size-8, 0)) // A short read shows below.
	length := int64(binary.LittleEndian.Uint32(tail))
	if n < len(tail) || string(tail[4:]) != "PAR1" || length > file.Size-8 {
		return footer, errors.New("it does not end as a Parquet file does")
	}
	text := make([]byte, length)
	if _, err := f.ReadAt(text, file.Size-8-length); err != nil {
		return footer, err
	}
	return footer, thrift.Unmarshal(new(thrift.CompactProtocol), text, &footer)
}

func (s *Source) examineParquet(ctx context.Context, file storage.Info) error {
	footer, err := readFooter(ctx, file)
	if err != nil {
		return err
	}
	elements, names := topLevel(footer.Schema)
	for i := range s.Columns {
		c := &s.Columns[i]
		at := c.find(names)
		if at < 0 && c.Folder == "" && !c.Optional {
			s.refuse(file, fmt.Sprintf("a file that lacks the column %q", c.Name))
		}
		if at < 0 || c.Folder != "" {
			continue
		}
		stored := storedAs(elements[at])
		switch {
		case stored.Type == vector.Null || dialect.Cast("x", stored.Type, c.Type, false) == "":
			s.refuse(file, fmt.Sprintf("the Parquet type of column %q", c.Name))
		case c.Stored.Name != "" && c.Stored != stored:
			s.refuse(file, fmt.Sprintf("files that differ in the name or type of column %q", c.Name))
		default:
			c.Stored = stored
		}
	}
	return nil
}

// topLevel picks the columns from a schema, which lists its tree depth first.
func topLevel(schema []format.SchemaElement) (elements []format.SchemaElement, names []string) {
	below := 0
	for _, e := range schema[min(1, len(schema)):] {
		if below == 0 {
			elements, names = append(elements, e), append(names, e.Name)
		} else {
			below--
		}
		below += int(e.NumChildren.V)
	}
	return elements, names
}

// storedAs leaves the type NULL if Flink would not read the values that streamd does.
func storedAs(e format.SchemaElement) Stored {
	stored := Stored{Name: e.Name, Float: e.Type.V == format.Float}
	if !e.Type.Valid || e.RepetitionType.V == format.Repeated {
		return stored
	}
	plain := map[format.Type]batch.Type{
		format.Boolean: vector.Boolean, format.Int32: vector.Integer, format.Int64: vector.BigInt,
		format.Int96: vector.Timestamp, format.Float: vector.Double, format.Double: vector.Double,
	}[e.Type.V]
	switch logical := e.LogicalType.Value.(type) {
	case *format.StringType:
		stored.Type = vector.Varchar
	case *format.DateType:
		stored.Type = vector.Date
	case *format.TimestampType:
		if _, nanos := logical.Unit.Value.(*format.NanoSeconds); !nanos {
			stored.Type = vector.Timestamp
		}
	case *format.DecimalType:
		if logical.Precision >= 1 && logical.Precision <= 38 && logical.Scale >= 0 && logical.Scale <= logical.Precision {
			stored.Type = vector.Decimal(int(logical.Precision), int(logical.Scale))
		}
	case *format.IntType:
		if logical.IsSigned {
			stored.Type = plain
		}
	case nil:
		if stored.Type = plain; e.ConvertedType.Valid {
			stored.Type = map[deprecated.ConvertedType]batch.Type{
				deprecated.UTF8: vector.Varchar, deprecated.Date: vector.Date,
				deprecated.Int8: plain, deprecated.Int16: plain, deprecated.Int32: plain, deprecated.Int64: plain,
			}[e.ConvertedType.V]
		}
	}
	return stored
}
