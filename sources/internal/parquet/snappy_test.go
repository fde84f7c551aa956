package parquet

import (
	"bytes"
	"encoding/binary"
	"math/rand"
	"testing"

	"github.com/klauspost/compress/s2"
)

func TestSnappyAgreesWithTheLibrary(t *testing.T) {
	r := rand.New(rand.NewSource(1))
	for round := range 3000 {
		var plain []byte
		for size := r.Intn(1 << r.Intn(13)); len(plain) < size; {
			switch n := r.Intn(1 << r.Intn(9)); r.Intn(3) {
			case 0:
				plain = binary.LittleEndian.AppendUint64(plain, uint64(r.Intn(70_000)))
			case 1:
				for range n {
					plain = append(plain, byte(r.Intn(256)))
				}
			default:
				for offset := 1 + r.Intn(1<<r.Intn(12)); n > 0 && offset <= len(plain); n-- {
					plain = append(plain, plain[len(plain)-offset])
				}
			}
		}
		packed := s2.EncodeSnappyBetter(nil, plain)
		if round%2 == 1 {
			packed[r.Intn(len(packed))] = byte(r.Intn(256))
		}
		// What lies past the padding must stay as it is.
		memory, want := make([]byte, len(plain)+2*padding), make([]byte, len(plain))
		got := memory[: len(plain) : len(plain)+padding]
		err, wantErr := unsnap(got, append(padded(nil, len(packed))[:0], packed...)), unsnapPlain(want, packed)
		if (err == nil) != (wantErr == nil) || (err == nil && !bytes.Equal(got, want)) || bytes.Count(memory[cap(got):], []byte{0}) != padding {
			t.Fatalf("round %d: %v for %v", round, err, wantErr)
		}
	}
}
