// Package accounts keeps the query API's users, their password hashes and their tokens' hashes in
// one file, which a server and the command line may change side by side.
package accounts

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/internal/durable"
	"streamd/internal/fault"
	"streamd/internal/spec"
)

const (
	formatVersion = 1
	lockPatience  = 10 * time.Second
)

// User is an account as it is stored.
type User struct {
	Name string `json:"name"`
	// ID is random, so that a new account inherits nothing from a removed one of the same name.
	ID       string  `json:"id"`
	Password string  `json:"password"`
	Disabled bool    `json:"disabled,omitempty"`
	Tokens   []Token `json:"tokens,omitempty"`
}

// Token is the SHA-256 of a bearer token.
type Token struct {
	Hash    string    `json:"sha256"`
	Expires time.Time `json:"expires"`
}

type document struct {
	Version int     `json:"version"`
	Users   []*User `json:"users"`
}

func (d *document) find(name string) *User {
	if i := slices.IndexFunc(d.Users, func(u *User) bool { return u.Name == name }); i >= 0 {
		return d.Users[i]
	}
	return nil
}

// Store is the accounts of the pipelines in one folder. It is safe for concurrent use.
type Store struct {
	path string
	now  func() time.Time

	writing sync.Mutex

	mu sync.Mutex
	// sessions are by token hash, as of the file that loaded describes.
	sessions map[string]session
	loaded   os.FileInfo
}

// Open gives the accounts of a pipeline's folder. It creates nothing.
func Open(dir string) *Store {
	return &Store{path: filepath.Join(dir, spec.APIFolder, "users.json"), now: time.Now}
}

// Users lists the accounts, each with its tokens that are still good.
func (s *Store) Users() ([]*User, error) {
	d, err := s.read()
	if err != nil {
		return nil, err
	}
	return d.Users, nil
}

func (s *Store) read() (*document, error) {
	data, err := os.ReadFile(s.path)
	if durable.Missing(err) {
		return &document{Version: formatVersion}, nil
	} else if errors.Is(err, os.ErrPermission) {
		return nil, fault.Failure(fault.Place{}, "cannot read the users: "+err.Error(), "give the folder to the server's system user, and run `streamd user` as that user")
	} else if err != nil {
		return nil, fmt.Errorf("read the users: %w", err)
	}
	var d document
	err = json.Unmarshal(data, &d)
	switch place := (fault.Place{File: s.path}); {
	case d.Version > formatVersion:
		return nil, fault.Failure(place, fmt.Sprintf("the users have format version %d, and this streamd reads up to version %d", d.Version, formatVersion),
			"use the newer streamd that wrote them")
	case err != nil || d.Version < 1 || slices.ContainsFunc(d.Users, func(u *User) bool { return u == nil || u.ID == "" }):
		return nil, fault.Failure(place, "the list of users is damaged", "restore it, or remove it and add the users again")
	}
	for _, u := range d.Users {
		u.Tokens = slices.DeleteFunc(u.Tokens, func(t Token) bool { return !s.now().Before(t.Expires) })
	}
	return &d, nil
}

// update changes the file under a lock that other processes respect.
func (s *Store) update(change func(*document) error) error {
	s.writing.Lock()
	defer s.writing.Unlock()
	lock, err := s.lock()
	if err != nil {
		return fmt.Errorf("change the users: %w", err)
	}
	defer lock.Close()
	d, err := s.read()
	if err != nil {
		return err
	}
	if err := change(d); err != nil {
		return err
	}
	if err := s.write(d); err != nil {
		return fmt.Errorf("change the users: %w", err)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.loaded = nil
	return nil
}

func (s *Store) lock() (io.Closer, error) {
	dir := filepath.Dir(s.path)
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	if ignore := filepath.Join(dir, ".gitignore"); s.absent() {
		if err := os.WriteFile(ignore, []byte("*\n"), 0o666); err != nil {
			return nil, err
		}
	}
	for start := time.Now(); ; time.Sleep(5 * time.Millisecond) {
		lock, err := durable.Lock(vfs.Default, filepath.Join(dir, "users.lock"))
		if !errors.Is(err, durable.ErrLocked) || time.Since(start) > lockPatience {
			return lock, err
		}
	}
}

func (s *Store) absent() bool {
	_, err := os.Stat(s.path)
	return durable.Missing(err)
}

// write does not use durable.Replace, since the file must be private from its first instant.
func (s *Store) write(d *document) error {
	data, err := json.MarshalIndent(d, "", "  ")
	if err != nil {
		return err
	}
	draft, err := os.CreateTemp(filepath.Dir(s.path), "users-")
	if err != nil {
		return err
	}
	_, err = draft.Write(append(data, '\n'))
	if err = errors.Join(err, draft.Sync(), draft.Close()); err == nil {
		err = os.Rename(draft.Name(), s.path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(draft.Name()))
	}
	return durable.SyncDirs(vfs.Default, filepath.Dir(s.path))
}
