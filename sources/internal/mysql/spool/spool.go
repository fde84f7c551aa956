// Package spool holds input that must be read in one go, such as a transaction, in bounded memory.
package spool

import (
	"fmt"
	"os"
)

// Spool keeps pieces in memory up to Limit bytes, and the rest in a temporary file.
type Spool struct {
	Limit int64
	// Size is the sum of all pieces.
	Size int64
	file *os.File
	end  int64
}

// Piece is some bytes of a spool.
type Piece struct {
	Size   int
	memory []byte
	file   *os.File
	offset int64
}

// InMemory makes a piece that belongs to no spool.
func InMemory(data []byte) Piece { return Piece{Size: len(data), memory: data} }

// Add takes data over.
func (s *Spool) Add(data []byte) (piece Piece, err error) {
	if s.Size += int64(len(data)); s.Size <= s.Limit {
		return InMemory(data), nil
	}
	if s.file == nil {
		if s.file, err = os.CreateTemp("", "streamd-mysql-"); err == nil {
			// Where an open file can be removed, not even a crash leaves it behind.
			_ = os.Remove(s.file.Name())
		}
	}
	if err == nil {
		_, err = s.file.Write(data)
	}
	if err != nil {
		return piece, fmt.Errorf("cannot set aside input that is too large for memory (TMPDIR names the folder): %w", err)
	}
	s.end += int64(len(data))
	return Piece{Size: len(data), file: s.file, offset: s.end - int64(len(data))}, nil
}

// Close ends the life of the pieces.
func (s *Spool) Close() {
	if s.file != nil {
		s.file.Close()
		os.Remove(s.file.Name())
		s.file = nil
	}
}

// Bytes gives the piece's content. Calls may overlap.
func (p Piece) Bytes() ([]byte, error) {
	if p.file == nil {
		return p.memory, nil
	}
	data := make([]byte, p.Size)
	_, err := p.file.ReadAt(data, p.offset)
	return data, err
}
