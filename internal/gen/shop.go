package gen

import (
	"bufio"
	"context"
	"io"
	"math/rand/v2"
)

// What the two shops' data have in common.
var (
	givenNames  = []string{"Ada", "Bruno", "Chloé", "Dev", "Elif", "Farid", "Greta", "Hugo", "Ines", "Jonas", "Keiko", "Lena", "Mateo", "Nora", "Omar", "Priya"}
	familyNames = []string{"Adler", "Brandt", "Costa", "Dubois", "Evans", "Fischer", "García", "Haddad", "Ito", "Jensen", "Khan", "Larsen", "Moreau", "Novak", "O'Neill", "Patel", "Rossi"}
)

func drawFrom[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

// writeRows writes a header, and then has row write each of the rows 1 to n.
func writeRows(ctx context.Context, path, header string, n int64, row func(w io.Writer, number int64)) error {
	return writeFile(path, func(file io.Writer) error {
		w := bufio.NewWriterSize(file, 1<<20)
		_, err := w.WriteString(header + "\n")
		for number := int64(1); number <= n && err == nil; number++ {
			row(w, number)
			// The buffer keeps its first error, and gives it to every later write.
			if _, err = w.Write(nil); err == nil {
				err = ctx.Err()
			}
		}
		if err != nil {
			return err
		}
		return w.Flush()
	})
}
