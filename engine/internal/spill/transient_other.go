//go:build !windows

package spill

import (
	"errors"
	"os"
)

// createTransient opens a new file and unlinks it, so that even a killed process leaves nothing.
func createTransient(dir string) (*os.File, error) {
	file, err := os.CreateTemp(dir, "spill-")
	if err != nil {
		return nil, err
	}
	if err := os.Remove(file.Name()); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}
