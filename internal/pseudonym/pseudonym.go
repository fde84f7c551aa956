// Package pseudonym replaces personal values with hashes, and keeps the key that makes them.
package pseudonym

import (
	"crypto/hmac"
	"crypto/md5" //nolint:gosec // only to match values that older tools wrote
	"crypto/sha256"
	"encoding/hex"

	"golang.org/x/text/unicode/norm"
)

// Length is the number of characters in a pseudonym, which are lower-case hexadecimal digits.
const Length = 32

// digest is the part of a keyed pseudonym that depends on the value. The rest is its seal.
const digest = 24

// Func gives the pseudonym of a value's UTF-8 text. Empty text stays empty.
type Func func(text string) string

// MD5 is the plain hash that older tools wrote. Guessing undoes it.
func MD5(text string) string {
	if text == "" {
		return ""
	}
	sum := md5.Sum([]byte(text)) //nolint:gosec // see above
	return hex.EncodeToString(sum[:])
}

// Key is a secret under which equal values have equal pseudonyms. It is safe for concurrent use.
type Key struct {
	secret []byte
	// Origin is the file or the variable that holds the key.
	Origin string
	// Created marks a key that was made just now, of which its owner should be told.
	Created bool
}

// Hash is the keyed [Func]. Its results end in a seal by which it knows them and leaves them as
// they are, so an erasure that is run again does not hash twice. Accents count the same,
// composed or not.
func (k Key) Hash(text string) string {
	if text == "" || k.Made(text) {
		return text
	}
	return k.sealed(k.Sum("value", norm.NFC.String(text))[:digest])
}

// Made tells whether text is a result of Hash.
func (k Key) Made(text string) bool { return len(text) == Length && text == k.sealed(text[:digest]) }

func (k Key) sealed(start string) string { return start + k.Sum("seal", start)[:Length-digest] }

// Sum is the HMAC-SHA256 of text, in hexadecimal. Sums for different purposes are unrelated.
func (k Key) Sum(purpose, text string) string {
	mac := hmac.New(sha256.New, k.secret)
	mac.Write([]byte(purpose + "\x00" + text))
	return hex.EncodeToString(mac.Sum(nil))
}

// Fingerprint tells keys apart without giving them away.
func (k Key) Fingerprint() string { return k.Sum("fingerprint", "")[:16] }
