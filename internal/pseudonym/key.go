package pseudonym

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/user"
	"path/filepath"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/internal/durable"
	"streamd/internal/fault"
)

// Variable is the environment variable that can hold the text of the key.
const Variable = "STREAMD_FORGET_KEY"

const (
	// prefix starts a generated key and names its format. It counts as part of the secret.
	prefix   = "streamd-key-1-"
	shortest = 16
	remedy   = "give --key-file a file with a long random text, or put that text in " + Variable
)

// NewKey makes a key of a secret text. Blanks and a byte order mark around it do not count.
func NewKey(secret, origin string) (Key, error) {
	secret = strings.TrimSpace(strings.TrimPrefix(secret, "\ufeff"))
	if len(secret) < shortest {
		return Key{}, fault.Usage(fault.Place{File: origin}, fmt.Sprintf("the key has fewer than %d characters", shortest), remedy)
	}
	return Key{secret: []byte(secret), Origin: origin}, nil
}

// LoadKey reads the key from file if that is given, else from [Variable], else from the user's
// configuration folder. A key that this folder lacks is generated, and saved there if keep is set.
// A named file must exist: a slip in its name would otherwise change every pseudonym.
func LoadKey(file string, keep bool) (Key, error) {
	if secret := os.Getenv(Variable); file == "" && secret != "" {
		return NewKey(secret, Variable)
	}
	path := cmp.Or(file, usualPath())
	if path == "" {
		return Key{}, fault.Usage(fault.Place{}, "there is no home folder to keep the key in", remedy)
	}
	secret, err := os.ReadFile(path)
	created := false
	if file == "" && durable.Missing(err) {
		secret, err = []byte(prefix+rand.Text()+rand.Text()+"\n"), nil
		if keep {
			err = save(path, secret)
			if created = err == nil; errors.Is(err, fs.ErrExist) {
				secret, err = os.ReadFile(path)
			}
		}
	}
	if err != nil {
		return Key{}, fault.Usage(fault.Place{}, "cannot get the key: "+err.Error(), remedy)
	}
	key, err := NewKey(string(secret), path)
	key.Created = created
	return key, err
}

func usualPath() string {
	dir, err := os.UserConfigDir()
	if err != nil { // services often run without HOME
		account, err := user.Current()
		if err != nil || account.HomeDir == "" {
			return ""
		}
		dir = filepath.Join(account.HomeDir, ".config")
	}
	return filepath.Join(dir, "streamd", "forget.key")
}

// save publishes a whole key or none, and never replaces one that another process saved first.
func save(path string, secret []byte) error {
	dir := filepath.Dir(path)
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	draft, err := os.CreateTemp(dir, ".key-*")
	if err != nil {
		return err
	}
	_, err = draft.Write(secret)
	if err = errors.Join(err, draft.Sync(), draft.Close()); err == nil {
		if err = os.Link(draft.Name(), path); err != nil && !errors.Is(err, fs.ErrExist) {
			err = os.Rename(draft.Name(), path) // a file system without links
		}
	}
	return errors.Join(err, durable.Remove(vfs.Default, draft.Name()), durable.SyncParents(vfs.Default, path))
}
