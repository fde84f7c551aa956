package accounts

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"streamd/internal/durable"
)

// maxTokens is how many tokens a user has at once. A further login ends the oldest.
const maxTokens = 200

// The refusals of Login and Identify.
var (
	ErrWrongPassword = errors.New("wrong user name or password")
	ErrDisabled      = errors.New("this account has no access")
	ErrBadToken      = errors.New("the token is missing, wrong, expired or revoked")
)

// Identity is whom a token stands for.
type Identity struct{ Name, ID string }

type session struct {
	Identity
	expires time.Time
}

// HashToken gives the form in which a token is kept. Tokens are random, so a fast hash is enough.
func HashToken(token string) string {
	sum := sha256.Sum256([]byte(token))
	return hex.EncodeToString(sum[:])
}

// Login gives a new token. An unknown name takes the same work as a wrong password, and gets the same error.
func (s *Store) Login(name, password string, lifetime time.Duration) (token string, expires time.Time, err error) {
	d, err := s.read()
	if err != nil {
		return "", expires, err
	}
	hash := decoyHash()
	if u := d.find(name); u != nil {
		hash = u.Password
	}
	if !matches(hash, password) {
		return "", expires, ErrWrongPassword
	}
	token, expires = rand.Text(), s.now().Add(lifetime).UTC()
	err = s.update(func(d *document) error {
		switch u := d.find(name); {
		case u == nil || u.Password != hash:
			return ErrWrongPassword
		case u.Disabled:
			return ErrDisabled
		default:
			u.Tokens = append(u.Tokens[max(0, len(u.Tokens)+1-maxTokens):], Token{HashToken(token), expires})
			return nil
		}
	})
	if err != nil {
		return "", time.Time{}, err
	}
	return token, expires, nil
}

// Logout revokes one token.
func (s *Store) Logout(token string) error {
	hash := HashToken(token)
	return s.update(func(d *document) error {
		for _, u := range d.Users {
			u.Tokens = slices.DeleteFunc(u.Tokens, func(t Token) bool { return t.Hash == hash })
		}
		return nil
	})
}

// Identify tells whose token this is. It sees any change to the file that was made before the call.
func (s *Store) Identify(token string) (Identity, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.refresh(); err != nil {
		return Identity{}, err
	}
	if found, ok := s.sessions[HashToken(token)]; ok && s.now().Before(found.expires) {
		return found.Identity, nil
	}
	return Identity{}, ErrBadToken
}

func (s *Store) refresh() error {
	info, err := os.Stat(s.path)
	switch was := s.loaded; {
	case durable.Missing(err):
		s.sessions, s.loaded = nil, nil
		return nil
	case err != nil:
		return fmt.Errorf("read the users: %w", err)
	case was != nil && os.SameFile(was, info) && was.Size() == info.Size() && was.ModTime().Equal(info.ModTime()):
		return nil
	}
	d, err := s.read()
	if err != nil {
		return err
	}
	s.sessions, s.loaded = map[string]session{}, info
	for _, u := range d.Users {
		for _, t := range u.Tokens {
			if !u.Disabled {
				s.sessions[t.Hash] = session{Identity{u.Name, u.ID}, t.Expires}
			}
		}
	}
	return nil
}
