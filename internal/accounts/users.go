package accounts

import (
	"crypto/rand"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"streamd/internal/fault"
)

// MaxName is the most bytes in a user's name.
const MaxName = 64

// CheckNew reports why Add would refuse a name.
func (s *Store) CheckNew(name string) error {
	d, err := s.read()
	if err != nil {
		return err
	}
	return d.checkNew(name)
}

func (d *document) checkNew(name string) error {
	forbidden := func(r rune) bool {
		return !unicode.In(r, unicode.Letter, unicode.Mark, unicode.Digit) && !strings.ContainsRune("_.@+-", r)
	}
	if name == "" || len(name) > MaxName || strings.ContainsFunc(name, forbidden) {
		return fault.Usage(fault.Place{}, fmt.Sprintf("%q cannot be a user's name", name), "use up to 64 letters, digits and _ . @ + -")
	}
	if d.find(name) != nil {
		return fault.Usage(fault.Place{}, fmt.Sprintf("the user %q exists", name), "`streamd user password` gives a user a new password")
	}
	return nil
}

// CheckKnown refuses a name that no account has.
func (s *Store) CheckKnown(name string) error {
	d, err := s.read()
	if err == nil && d.find(name) == nil {
		return fault.Usage(fault.Place{}, fmt.Sprintf("there is no user %q in %s", name, s.path),
			"`streamd user list` shows the users; -p names the pipeline's folder")
	}
	return err
}

// Add makes an account.
func (s *Store) Add(name, password string, disabled bool) error {
	hash, err := hashPassword(password)
	if err != nil {
		return err
	}
	return s.update(func(d *document) error {
		if err := d.checkNew(name); err != nil {
			return err
		}
		d.Users = append(d.Users, &User{Name: name, ID: rand.Text(), Password: hash, Disabled: disabled})
		return nil
	})
}

// Remove deletes an account.
func (s *Store) Remove(name string) error {
	return s.edit(name, func(d *document, u *User) {
		d.Users = slices.DeleteFunc(d.Users, func(other *User) bool { return other == u })
	})
}

// SetPassword also revokes the user's tokens.
func (s *Store) SetPassword(name, password string) error {
	hash, err := hashPassword(password)
	if err != nil {
		return err
	}
	return s.edit(name, func(_ *document, u *User) { u.Password, u.Tokens = hash, nil })
}

// Disable takes a user's access away, and revokes their tokens.
func (s *Store) Disable(name string) error {
	return s.edit(name, func(_ *document, u *User) { u.Disabled, u.Tokens = true, nil })
}

// Enable gives a user's access back.
func (s *Store) Enable(name string) error {
	return s.edit(name, func(_ *document, u *User) { u.Disabled = false })
}

// Revoke ends all of a user's tokens.
func (s *Store) Revoke(name string) error {
	return s.edit(name, func(_ *document, u *User) { u.Tokens = nil })
}

func (s *Store) edit(name string, change func(*document, *User)) error {
	if err := s.CheckKnown(name); err != nil {
		return err
	}
	return s.update(func(d *document) error {
		if u := d.find(name); u != nil {
			change(d, u)
		}
		return nil
	})
}
