package mysql

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/go-mysql-org/go-mysql/mysql"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/sources/internal/mysql/binlog"
	"streamd/sources/internal/mysql/column"
	"streamd/sources/internal/mysql/ddl"
	"streamd/sources/internal/mysql/wire"
)

// imageForm says where some columns lie in the row images of one shape of a table.
type imageForm struct {
	table   *ddl.Table
	encoded *binlog.Table
	// slots gives for each column of an image its place among the decoders, or -1.
	slots    []int
	decoders []column.Decoder
	readers  *readers
}

// newImageForm fails if the images are not of the shape that the table is known to have.
// They may have more columns at the end, since MariaDB keeps hidden ones there for some indexes.
func newImageForm(table *ddl.Table, encoded *binlog.Table, names []string) (*imageForm, error) {
	const unlogged = "; the table may have been altered with the binlog turned off"
	if encoded.Unreadable != nil {
		return nil, encoded.Unreadable
	}
	// Those are hashes. MySQL leaves its own out of the binlog.
	unexpected := func(c binlog.Cell) bool { return !table.MariaDB || c.Type != mysql.MYSQL_TYPE_LONGLONG }
	if len(encoded.Cells) < len(table.Columns) || slices.ContainsFunc(encoded.Cells[len(table.Columns):], unexpected) {
		return nil, fmt.Errorf("the binlog has rows of %d columns, where %d are expected"+unlogged, len(encoded.Cells), len(table.Columns))
	}
	for i, name := range encoded.Columns[:min(len(encoded.Columns), len(table.Columns))] {
		if !strings.EqualFold(name, table.Columns[i].Name) {
			return nil, fmt.Errorf("the binlog has column %q where %q is expected"+unlogged, name, table.Columns[i].Name)
		}
	}
	form := &imageForm{table: table, encoded: encoded, slots: slices.Repeat([]int{-1}, len(encoded.Cells))}
	for slot, name := range names {
		i := table.Find(name)
		if i < 0 || !table.Columns[i].Matches(encoded.Cells[i]) {
			return nil, fmt.Errorf("column %q has another type in the binlog"+unlogged, name)
		}
		form.slots[i], form.decoders = slot, append(form.decoders, table.Columns[i].FromBinlog(encoded.Cells[i]))
	}
	return form, nil
}

// change is an event of rows.
type change struct {
	*binlog.Event
	form *imageForm
	// covered, if set, says for each image whether it counts.
	covered []bool
}

// changeMorsel is a run of changes of one form.
type changeMorsel []change

func (m changeMorsel) Read(_ context.Context, worker int, out engine.Receiver) error {
	r := m[0].form.readers.reader(worker)
	for _, c := range m {
		if err := r.readChange(c, out); err != nil {
			return err
		}
		out.Progress(int64(c.Rows.Size))
	}
	return r.flush(m[0].form.decoders, out)
}

func (r *reader) readChange(c change, out engine.Receiver) error {
	data, err := c.Images()
	if err != nil {
		return err
	}
	weights := [...][]int64{binlog.Insert: {1}, binlog.Update: {-1, 1}, binlog.Delete: {-1}}[c.Change]
	for image := 0; len(data) > 0; {
		if len(r.weights)+len(weights) > batch.MaxRows {
			if err := r.flush(c.form.decoders, out); err != nil {
				return err
			}
		}
		first, ok := len(r.weights), false
		for _, weight := range weights {
			if data, ok = c.Table.Split(data, c.form.slots, r.cells, len(r.weights)); !ok {
				return wire.ErrDamaged
			}
			if c.covered == nil || c.covered[image] {
				r.weights = append(r.weights, weight)
			}
			image++
		}
		if len(r.weights) == first+2 && r.sameAsNext(first) {
			r.weights = r.weights[:first]
		}
	}
	return nil
}

func (r *reader) sameAsNext(row int) bool {
	for _, cells := range r.cells {
		if a, b := cells[row], cells[row+1]; !bytes.Equal(a, b) || (a == nil) != (b == nil) {
			return false
		}
	}
	return true
}

// changeMorsels groups changes, and keeps their order.
func changeMorsels(changes []change) (morsels []engine.Morsel) {
	for len(changes) > 0 {
		n := 0
		for size := 0; n < len(changes) && size < morselBytes && changes[n].form == changes[0].form; n++ {
			size += changes[n].Rows.Size
		}
		morsels, changes = append(morsels, changeMorsel(changes[:n])), changes[n:]
	}
	return morsels
}
