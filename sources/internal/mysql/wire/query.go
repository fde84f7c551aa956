package wire

import "encoding/hex"

// Query runs a statement, whose rows Row then gives. It first skips what is left of an earlier result.
func (c *Conn) Query(statement string) error {
	const query = 3
	var packet []byte
	var err error
	for c.inRows && err == nil {
		packet, _, err = c.Row(packet[:0])
	}
	if err != nil {
		return err
	}
	if err := c.Send(query, []byte(statement)); err != nil {
		return err
	}
	if packet, err = c.Receive(packet[:0]); err != nil || packet[0] == 0 {
		return err
	}
	for !IsEnd(packet) {
		if packet, err = c.Receive(packet[:0]); err != nil {
			return err
		}
	}
	c.inRows = true
	return nil
}

// Row appends the result's next row to dst, as values for Fields.Value, and tells whether there was one.
func (c *Conn) Row(dst []byte) (_ []byte, found bool, err error) {
	if !c.inRows {
		return dst, false, nil
	}
	longer, err := c.Receive(dst)
	if err != nil {
		return dst, false, err
	}
	if IsEnd(longer[len(dst):]) {
		c.inRows = false
		return dst, false, nil
	}
	return longer, true, nil
}

// Exec runs statements, up to the first that fails.
func (c *Conn) Exec(statements ...string) error {
	for _, statement := range statements {
		if _, err := c.Strings(statement); err != nil {
			return err
		}
	}
	return nil
}

// Strings gives a small result. NULL is empty.
func (c *Conn) Strings(statement string) (rows [][]string, err error) {
	if err := c.Query(statement); err != nil {
		return nil, err
	}
	for {
		packet, found, err := c.Row(nil)
		if !found {
			return rows, err
		}
		var row []string
		for fields := (Fields{Rest: packet}); len(fields.Rest) > 0; {
			row = append(row, string(fields.Value()))
		}
		rows = append(rows, row)
	}
}

// One gives a result that must have exactly one row.
func (c *Conn) One(statement string) ([]string, error) {
	rows, err := c.Strings(statement)
	if err != nil {
		return nil, err
	} else if len(rows) != 1 {
		return nil, ErrDamaged
	}
	return rows[0], nil
}

// Literal spells any bytes as a string of a character set, with nothing to escape.
func Literal(charset, value string) string {
	return "_" + charset + " X'" + hex.EncodeToString([]byte(value)) + "'"
}

// Fields takes a packet apart. Past its end it gives zeros, and sets Short.
type Fields struct {
	Rest  []byte
	Short bool
}

// Bytes takes n bytes.
func (f *Fields) Bytes(n int) []byte {
	if uint(n) > uint(len(f.Rest)) {
		f.Rest, f.Short = nil, true
		return nil
	}
	taken := f.Rest[:n]
	f.Rest = f.Rest[n:]
	return taken
}

// Uint takes a little-endian number of n bytes.
func (f *Fields) Uint(n int) uint64 { return LittleEndian(f.Bytes(n)) }

// Count takes a number whose first byte tells its size.
func (f *Fields) Count() int {
	switch first := f.Uint(1); first {
	case 0xfc:
		return int(f.Uint(2))
	case 0xfd:
		return int(f.Uint(3))
	case 0xfe:
		return int(f.Uint(8))
	default:
		return int(first)
	}
}

// Value takes a count and that many bytes. It gives nil for NULL.
func (f *Fields) Value() []byte {
	const null = 0xfb
	switch {
	case len(f.Rest) > 0 && f.Rest[0] < null:
		size := int(f.Rest[0])
		f.Rest = f.Rest[1:]
		return f.Bytes(size)
	case len(f.Rest) > 0 && f.Rest[0] == null:
		f.Rest = f.Rest[1:]
		return nil
	}
	return f.Bytes(f.Count())
}

// LittleEndian reads a number of up to 8 bytes.
func LittleEndian(b []byte) (n uint64) {
	for i := len(b) - 1; i >= 0; i-- {
		n = n<<8 | uint64(b[i])
	}
	return n
}

// BigEndian reads a number of up to 8 bytes.
func BigEndian(b []byte) (n uint64) {
	for _, next := range b {
		n = n<<8 | uint64(next)
	}
	return n
}
