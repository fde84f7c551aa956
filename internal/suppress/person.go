package suppress

import (
	"regexp"
	"strconv"
	"strings"
	"sync"

	"github.com/zeebo/xxh3"

	"streamd/engine/batch"
	"streamd/internal/pseudonym"
	"streamd/internal/scalar"
	"streamd/internal/vector"
)

// How ids are hashed is part of the list's format.
const (
	sumLength = 64
	tagCount  = 1 << 18
)

// id is an id as a column holds it. A number is in its shortest decimal form.
type id struct {
	text    string
	numeric bool
}

var decimalPattern = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(?:\+|(-))?0*(\d+)(?:\.0*|(\.\d*[1-9])0*)?$`) })

// asNumber makes 7 of 007 and of 7.0.
func asNumber(text string) (id, bool) {
	parts := decimalPattern().FindStringSubmatch(text)
	if parts == nil {
		return id{}, false
	}
	return id{parts[1] + parts[2] + parts[3], true}, true
}

func isNumeric(t batch.Type) bool {
	return t.Kind == batch.Integer || t.Kind == batch.BigInt || t.Kind == batch.Double || t.Kind == batch.Decimal
}

// idAt reads a value that is not NULL. The result may be a view of scratch.
func idAt(v *batch.Vector, row int, scratch *[]byte) id {
	if v.Type.Kind == batch.Varchar {
		return id{text: strings.TrimSpace(v.Strings[row])}
	}
	if v.Type.Kind == batch.Double {
		*scratch = strconv.AppendFloat((*scratch)[:0], v.Floats[row], 'f', -1, 64)
	} else {
		*scratch = scalar.Append((*scratch)[:0], v, row)
	}
	text := vector.View(*scratch)
	if v.Type.Kind == batch.Decimal && v.Type.Scale > 0 {
		text = strings.TrimSuffix(strings.TrimRight(text, "0"), ".")
	}
	return id{text, isNumeric(v.Type)}
}

func tagSeed(key pseudonym.Key) uint64 {
	seed, _ := strconv.ParseUint(key.Sum("tag", "")[:16], 16, 64)
	return seed
}

func (i id) tag(seed uint64) uint32 { return uint32(xxh3.HashStringSeed(i.text, seed) % tagCount) }

func (i id) sum(key pseudonym.Key) string {
	if i.numeric {
		return key.Sum("number", i.text)
	}
	return key.Sum("id", i.text)
}

// alias gives the id under which a hashed person's rows stay. That of a number is a negative number
// that fits an INTEGER, in columns of any type, so that casts and joins go on working.
func alias(key pseudonym.Key, text string) string {
	number, ok := asNumber(text)
	if !ok {
		return key.Hash(text)
	}
	bits, _ := strconv.ParseInt(key.Sum("alias", number.text)[:8], 16, 64)
	return strconv.FormatInt(-1-bits>>1, 10)
}

// valueOf gives NULL if the type cannot hold the text.
func valueOf(text string, t batch.Type) vector.Value {
	v := &batch.Vector{Type: t}
	if v.Reset(1); !scalar.Parse(text, v, 0) {
		v.SetNull(0)
	}
	return vector.Get(v, 0)
}

// mask hashes text. Any other value becomes NULL, since its type has no room for a hash.
func mask(key pseudonym.Key, value vector.Value) vector.Value {
	if value.Null || value.Type.Layout() != batch.Strings {
		return vector.Value{Type: value.Type, Null: true}
	}
	return vector.Value{Type: value.Type, String: key.Hash(value.String)}
}

// Person is the one who is being erased. It is for one goroutine.
type Person struct {
	// Hashed keeps the person's rows, under pseudonyms.
	Hashed bool

	key          pseudonym.Key
	text, number id
	alias        string
	value        batch.Vector
	scratch      []byte
}

func newPerson(key pseudonym.Key, text string, hashed bool) *Person {
	p := &Person{Hashed: hashed, key: key, text: id{text: strings.TrimSpace(text)}}
	p.number, _ = asNumber(p.text.text)
	p.alias = alias(key, p.text.text)
	return p
}

func (p *Person) entry() Entry {
	seed := tagSeed(p.key)
	e := Entry{Text: Digest{p.text.sum(p.key), p.text.tag(seed)}, Hashed: p.Hashed}
	if p.number.numeric {
		e.Number = Digest{p.number.sum(p.key), p.number.tag(seed)}
	}
	return e
}

// Is tells whether a value is the person's id. A deletion also takes what an earlier hashing left.
func (p *Person) Is(value vector.Value) bool {
	if value.Null {
		return false
	}
	p.value.Type = value.Type
	p.value.Reset(1)
	vector.Set(&p.value, 0, value)
	return p.is(idAt(&p.value, 0, &p.scratch))
}

func (p *Person) is(i id) bool {
	return i == p.text || i.numeric && i == p.number || !p.Hashed && i.text == p.alias
}

// Wrote tells whether the text of an unreadable row is the person's. file may be empty.
func (p *Person) Wrote(l *Locator, file, raw string) bool { return l.some(file, raw, p.is) }

// Alias gives what takes the place of the id in a column of some type.
func (p *Person) Alias(t batch.Type) vector.Value { return valueOf(p.alias, t) }

// Mask gives what takes the place of a personal value.
func (p *Person) Mask(value vector.Value) vector.Value { return mask(p.key, value) }

// Masked tells whether a value can be a result of Mask.
func (p *Person) Masked(value vector.Value) bool { return value.Null || p.key.Made(value.String) }

// Sum is a keyed hash, for names that must give nothing away.
func (p *Person) Sum(text string) string { return p.key.Sum("name", p.text.text+"\x00"+text) }
