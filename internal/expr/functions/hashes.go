package functions

import (
	"crypto/md5"
	"crypto/rand"
	"crypto/sha1"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"hash"
	"math"

	"github.com/zeebo/xxh3"

	"streamd/engine/batch"
	"streamd/internal/expr/kernel"
	"streamd/internal/vector"
)

func hashFunctions() []Function {
	return []Function{
		function("md5(text)", "The MD5 digest, in hexadecimal.", "md5('Clio')", digest(md5.New)...),
		function("sha1(text)", "The SHA-1 digest.", "left(sha1('Clio'), 16)", digest(sha1.New)...),
		function("sha256(text)", "The SHA-256 digest.", "left(sha256('Clio'), 16)", digest(sha256.New)...),
		function("hash(a, ...)", "A fast hash of any values, never negative or NULL. It is the same in every release, and differs from DuckDB's.",
			"hash('Clio', 7)", built(types{Any}, bigint, hashKernel).variadic().takingNull()),
	}
}

func digest(algorithm func() hash.Hash) []Overload {
	return forEach(types{varchar, blob}, func(t batch.Type) Overload {
		return built(types{t}, varchar, func(Call) kernel.Func {
			h, sum := algorithm(), []byte(nil)
			return kernel.Rows(func(r *kernel.Row) string {
				h.Reset()
				h.Write(readOnly(r.Text(0)))
				sum = h.Sum(sum[:0])
				return r.Keep(hex.AppendEncode(r.Buffer, sum))
			})
		})
	})
}

func hashKernel(Call) kernel.Func {
	var encoded []byte
	return kernel.Rows(func(r *kernel.Row) int64 {
		encoded = encoded[:0]
		for i := range r.Args {
			encoded = appendHashed(encoded, r, i)
		}
		return int64(xxh3.Hash(encoded) >> 1)
	})
}

// appendHashed encodes an argument so that equal values of a type have equal bytes. Users store
// hashes, so the encoding must never change.
func appendHashed(dst []byte, r *kernel.Row, arg int) []byte {
	if r.IsNull(arg) {
		return append(dst, 0)
	}
	var w batch.Int128
	tail := ""
	switch t := r.Args[arg].Type; {
	case t.Layout() == batch.Strings:
		tail = r.Text(arg)
		w.Lo = uint64(len(tail))
	case t == interval:
		w = vector.IntervalLength(r.Wide(arg))
	case t != double:
		w = kernel.Exact(r.Args[arg], r.Index)
	case math.IsNaN(r.Float(arg)):
		w.Hi = 1
	case r.Float(arg) != 0:
		w.Lo = math.Float64bits(r.Float(arg))
	}
	dst = binary.LittleEndian.AppendUint64(append(dst, 1), w.Lo)
	return append(binary.LittleEndian.AppendUint64(dst, uint64(w.Hi)), tail...)
}

func otherFunctions() []Function {
	return []Function{
		function("typeof(a)", "The name of a's type.", "typeof(1.50 * 2)", built(types{Any}, varchar, func(c Call) kernel.Func {
			name := c.Args[0].Type.String()
			return kernel.Rows(func(*kernel.Row) string { return name })
		}).takingNull()),
		function("error(message)", "Stops the run with a message.", "if(1 < 2, 'fine', error('impossible'))",
			byRow(oneText, vector.Null, func(r *kernel.Row) int64 {
				r.Failf("", "the query raised the error %s", r.Show(0))
				return 0
			}).failing()),
		function("uuid()", "A new random UUID for each row, as text.", "length(uuid())", byRow(nil, varchar, uuid).volatile()).also("gen_random_uuid"),
	}
}

func uuid(r *kernel.Row) string {
	var id [16]byte
	rand.Read(id[:])
	id[6], id[8] = id[6]&0x0f|0x40, id[8]&0x3f|0x80
	dst := hex.AppendEncode(r.Buffer, id[:4])
	for _, group := range [...][]byte{id[4:6], id[6:8], id[8:10], id[10:]} {
		dst = hex.AppendEncode(append(dst, '-'), group)
	}
	return r.Keep(dst)
}
