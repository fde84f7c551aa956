package mysql

import (
	"strings"

	"streamd/sources/internal/mysql/wire"
)

// markCovered finds the images whose keys are not past the cursor. The server compares them, since
// only it knows the order of its collations.
func (s *share) markCovered(conn *wire.Conn) error {
	const mostQueryBytes = 256 << 10
	cursor := "(" + strings.Join(s.covered.Cursor, ", ") + ")"
	var tests strings.Builder
	var verdicts []*bool
	ask := func() error {
		if len(verdicts) == 0 {
			return nil
		}
		row, err := conn.One("SELECT concat(''" + tests.String() + ")")
		if err != nil {
			return err
		} else if len(row[0]) != len(verdicts) {
			return wire.ErrDamaged
		}
		for i, verdict := range verdicts {
			*verdict = row[0][i] == '1'
		}
		tests.Reset()
		verdicts = verdicts[:0]
		return nil
	}
	for i := range s.changes {
		c := &s.changes[i]
		keys, err := s.keysOf(c)
		if err != nil {
			return err
		}
		c.covered = make([]bool, len(keys))
		for image, key := range keys {
			tests.WriteString(", (" + key + ") <= " + cursor)
			if verdicts = append(verdicts, &c.covered[image]); tests.Len() >= mostQueryBytes {
				if err := ask(); err != nil {
					return err
				}
			}
		}
	}
	return ask()
}

// keysOf spells the key of each image as a list of literals.
func (s *share) keysOf(c *change) (keys []string, err error) {
	table := c.form.table
	form, err := newImageForm(table, c.Table, table.Key)
	if err != nil {
		return nil, s.stop(err.Error())
	}
	data, err := c.Images()
	columns, cells, literals := columnsOf(table, table.Key), make([][][]byte, len(table.Key)), make([]string, len(table.Key))
	for i := range cells {
		cells[i] = make([][]byte, 1)
	}
	for len(data) > 0 {
		var ok bool
		if data, ok = c.Table.Split(data, form.slots, cells, 0); !ok {
			return nil, wire.ErrDamaged
		}
		for i, column := range columns {
			if cells[i][0] == nil {
				return nil, wire.ErrDamaged
			}
			if literals[i], err = column.LiteralFromBinlog(cells[i][0]); err != nil {
				return nil, err
			}
		}
		keys = append(keys, strings.Join(literals, ", "))
	}
	return keys, err
}
