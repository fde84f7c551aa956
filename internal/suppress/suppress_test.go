package suppress

import (
	"slices"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/engine/batch"
	"streamd/internal/pseudonym"
	"streamd/internal/vector"
)

// The stored list has the id 7, deleted.
func storedScreen(t *testing.T) *Screen {
	t.Setenv(pseudonym.Variable, "0123456789abcdefghij")
	list, err := Load(vfs.Default, "testdata", "")
	if err != nil {
		t.Fatal(err)
	}
	return NewScreen(list, Subject{Column: "id"})
}

func TestStoredListMatchesWholeValues(t *testing.T) {
	screen := storedScreen(t)
	for _, ids := range []*batch.Vector{
		{Type: vector.BigInt, Ints: []int64{77, 7, -7}},
		{Type: vector.Double, Floats: []float64{7.5, 7, 70}},
		{Type: vector.Decimal(9, 2), Ints: []int64{7, 700, 7000}},
		{Type: vector.Varchar, Strings: []string{"007", " 7", "a7"}},
	} {
		_, kept := screen.Filter(batch.Schema{{Name: "ID", Type: ids.Type}}, nil).Apply(&batch.Batch{Len: 3, Columns: []*batch.Vector{ids}})
		if !slices.Equal(kept, []int32{0, 2}) {
			t.Errorf("of type %s, rows %v are kept", ids.Type, kept)
		}
	}
}

func TestUnreadableRows(t *testing.T) {
	screen, locator := storedScreen(t), &Locator{Names: []string{"id"}, Type: vector.BigInt, Usual: Layout{Position: 1, Fields: 4}}
	for raw, want := range map[string]bool{
		"1,7,x,2": true, `1;"007";x;2`: true, "1,0,7,x,2": true, `"1,7,x,2`: true, "1,7": true, "1,7x,a,2": true, `1,7\xFF,a,2`: true, `{"n": x, "id": 7`: true,
		"7,8,x,7": false, "1,7x8,a,2": false, "1,-7x,a,2": false, "1,77,x,2": false, `1,8,"a,7,b",2`: false, `{"n": 7, "id": 8,}`: false,
	} {
		if got := screen.Bars(locator, "", raw); got != want {
			t.Errorf("%s: barred is %v", raw, got)
		}
	}
}

func TestLabelledRows(t *testing.T) {
	screen, locator := storedScreen(t), &Locator{Names: []string{"id"}, Type: vector.BigInt, Labelled: true}
	if !screen.Bars(locator, "shop.orders", "n=1, id=7") || screen.Bars(locator, "shop.orders", "n=7, id=8") {
		t.Error("a row of MySQL is not judged by its subject")
	}
}
