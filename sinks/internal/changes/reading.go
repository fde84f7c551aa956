package changes

import (
	"encoding/binary"

	"streamd/internal/published"
)

// StoredRows passes on the coded rows of a part of a stored [Multiset], each as often as it is there.
func StoredRows(scan published.Scanner, part string, add func(row []byte) error) error {
	prefix := partPrefix(nil, part)
	return scan(prefix, func(key, value []byte) (err error) {
		for count, _ := binary.Varint(value); count > 0 && err == nil; count-- {
			err = add(key[len(prefix):])
		}
		return err
	})
}
