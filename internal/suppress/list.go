// Package suppress keeps erased people from coming back with replayed or later input.
package suppress

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/internal/durable"
	"streamd/internal/fault"
	"streamd/internal/pseudonym"
	"streamd/internal/statedir"
)

// FileName is the list's name in the state folder.
const FileName = statedir.Suppressed

const formatVersion = 1

// List is the people who have been erased. It holds only keyed hashes of their ids.
type List struct {
	Format int `json:"format"`
	// Key is the fingerprint of the key, and KeyFile is where that was found, unless in the environment.
	Key     string  `json:"key"`
	KeyFile string  `json:"key_file,omitempty"`
	Entries []Entry `json:"entries"`

	key pseudonym.Key
}

// Entry is one person.
type Entry struct {
	// Text matches columns of text. Number matches numeric ones, if the id is a number.
	Text   Digest `json:"text"`
	Number Digest `json:"number,omitzero"`
	// Hashed keeps the person's rows, under pseudonyms.
	Hashed bool `json:"hashed,omitempty"`
	// Unfinished marks an erasure that has not yet been through the outputs and the state.
	Unfinished bool `json:"unfinished,omitempty"`
}

// Digest stands for one spelling of an id.
type Digest struct {
	Sum string `json:"sum"`
	// Tag is a few bits of a quick keyed hash, which spare nearly all rows the slow one.
	Tag uint32 `json:"tag"`
}

// New gives a list with nobody on it.
func New(key pseudonym.Key) (*List, error) {
	l := &List{Format: formatVersion, Key: key.Fingerprint(), key: key}
	var err error
	if key.Origin != pseudonym.Variable {
		l.KeyFile, err = filepath.Abs(key.Origin)
	}
	return l, err
}

// Load reads the list in a state folder, and finds its key. It gives nil if there is no list.
// keyFile may be empty.
func Load(fs vfs.FS, dir, keyFile string) (*List, error) {
	l, err := read(fs, dir)
	if l == nil {
		return nil, err
	}
	return l.findKey(fs.PathJoin(dir, FileName), keyFile)
}

// read is Load without the key.
func read(fs vfs.FS, dir string) (*List, error) {
	path := fs.PathJoin(dir, FileName)
	data, err := durable.Read(fs, path)
	if durable.Missing(err) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	return decode(data, path)
}

// Parse is Load for a list that was stored at some place.
func Parse(data []byte, place, keyFile string) (*List, error) {
	l, err := decode(data, place)
	if err != nil {
		return nil, err
	}
	return l.findKey(place, keyFile)
}

func decode(data []byte, place string) (*List, error) {
	l := &List{}
	// A newer list may give its fields other types, so the version is judged first.
	err := json.Unmarshal(data, l)
	switch {
	case l.Format > formatVersion:
		return nil, fault.Failure(fault.Place{File: place},
			fmt.Sprintf("the list of erased people has format version %d, and this streamd reads up to version %d", l.Format, formatVersion),
			"use the newer streamd that wrote it")
	case err != nil || l.Format < 1 || slices.ContainsFunc(l.Entries, Entry.damaged):
		return nil, fault.Failure(fault.Place{File: place}, "the list of erased people is damaged",
			"restore it; without it they would come back with the input")
	}
	return l, nil
}

func (l *List) findKey(place, keyFile string) (*List, error) {
	for _, file := range []string{keyFile, l.KeyFile, ""} {
		if key, err := pseudonym.LoadKey(file, false); err == nil && key.Fingerprint() == l.Key {
			l.key = key
			return l, nil
		}
	}
	remedy := "put the key's text in " + pseudonym.Variable
	if l.KeyFile != "" {
		remedy = "restore " + l.KeyFile + ", or " + remedy
	}
	return nil, fault.Failure(fault.Place{File: place}, "the key of the list of erased people is missing, so they would come back with the input", remedy)
}

func (e Entry) damaged() bool {
	return len(e.Text.Sum) != sumLength || e.Text.Tag >= tagCount || e.Number.Tag >= tagCount
}

// Save puts the list in a state folder, atomically.
func (l *List) Save(fs vfs.FS, dir string) error {
	return durable.WriteJSON(fs, fs.PathJoin(dir, FileName), l)
}

// Person gives the one with an id. Who has been deleted before stays so.
func (l *List) Person(id string, hashed bool) *Person {
	p := newPerson(l.key, id, hashed)
	if at := l.find(p); at >= 0 && !l.Entries[at].Hashed {
		p.Hashed = false
	}
	return p
}

func (l *List) find(p *Person) int {
	sum := p.entry().Text.Sum
	return slices.IndexFunc(l.Entries, func(e Entry) bool { return e.Text.Sum == sum })
}

// Has tells whether the person is on the list.
func (l *List) Has(p *Person) bool { return l.find(p) >= 0 }

// HasHashed tells whether an erasure has put the person under a pseudonym, and has finished.
func (l *List) HasHashed(p *Person) bool {
	at := l.find(p)
	return at >= 0 && l.Entries[at].Hashed && !l.Entries[at].Unfinished
}

// Without gives a copy that lacks a person.
func (l *List) Without(p *Person) *List {
	other := *l
	other.Entries = slices.Clone(l.Entries)
	if at := l.find(p); at >= 0 {
		other.Entries = slices.Delete(other.Entries, at, at+1)
	}
	return &other
}

// With gives a copy that has a person.
func (l *List) With(p *Person, unfinished bool) *List {
	other, entry := l.Without(p), p.entry()
	entry.Unfinished = unfinished
	other.Entries = append(other.Entries, entry)
	return other
}

// Unfinished tells whether an erasure was cut short.
func (l *List) Unfinished() bool {
	return slices.ContainsFunc(l.Entries, func(e Entry) bool { return e.Unfinished })
}

// KeyOrigin gives the file in which the key was found, if any. The list may be nil.
func (l *List) KeyOrigin() string {
	if l == nil || l.key.Origin == pseudonym.Variable {
		return ""
	}
	return l.key.Origin
}
