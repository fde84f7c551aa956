package suppress

import (
	"slices"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/internal/fault"
)

// Carry adds the people on the list in the folder from to that in the folder to, whose state is
// older. Those that it lacked are marked unfinished, since that state still has them. It gives
// their number, and needs no key.
func Carry(fs vfs.FS, from, to string) (unfinished int, err error) {
	newer, err := read(fs, from)
	if newer == nil {
		return 0, err
	}
	older, err := read(fs, to)
	if err != nil {
		return 0, err
	}
	if older == nil {
		older = &List{Key: newer.Key}
	}
	if older.Key != newer.Key {
		return 0, fault.Failure(fault.Place{File: fs.PathJoin(from, FileName)}, "this list of erased people and the backup's have different keys",
			"move it aside, restore, and run `streamd forget` again for each person on it")
	}
	entries := older.Entries
	for _, e := range newer.Entries {
		e.Unfinished = true
		switch at := slices.IndexFunc(entries, func(old Entry) bool { return old.Text == e.Text }); {
		case at < 0:
			entries = append(entries, e)
		case entries[at].Hashed && !e.Hashed:
			entries[at] = e
		default:
			continue
		}
		unfinished++
	}
	newer.Entries = entries
	return unfinished, newer.Save(fs, to)
}
