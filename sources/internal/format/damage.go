package format

import "fmt"

// Damage is the error of a morsel whose remaining rows cannot be decoded. The file's other morsels
// are not affected.
type Damage struct {
	Path string
	// Row is the first of the Rows rows that are lost, from 1.
	Row, Rows int64
	Err       error
}

// Reason describes the damage without naming the file.
func (d *Damage) Reason() string {
	return fmt.Sprintf("rows %d to %d cannot be read: %v", d.Row, d.Row+d.Rows-1, d.Err)
}

func (d *Damage) Error() string { return d.Path + ": " + d.Reason() }

func (d *Damage) Unwrap() error { return d.Err }
