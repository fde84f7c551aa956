package accounts

import (
	"crypto/rand"
	"crypto/subtle"
	"encoding/base64"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/crypto/argon2"

	"streamd/internal/fault"
)

// MaxPassword is the most bytes in a password.
const MaxPassword = 1024

// Hashes are Argon2id in the PHC string format, which carries its own costs.
const (
	hashPrefix          = "$argon2id$v=19$"
	costFormat          = "m=%d,t=%d,p=%d"
	memoryKiB, passes   = 19 * 1024, 2
	saltBytes, keyBytes = 16, 32
)

func hashPassword(password string) (string, error) {
	switch {
	case password == "":
		return "", fault.Usage(fault.Place{}, "the password is empty", "type it at the prompt, or give it as a line on standard input")
	case len(password) > MaxPassword || !utf8.ValidString(password):
		return "", fault.Usage(fault.Place{}, "the password is too long, or is not UTF-8 text", "give text of at most 1024 bytes")
	}
	salt := make([]byte, saltBytes)
	rand.Read(salt)
	return encodeHash(salt, argon2.IDKey([]byte(password), salt, passes, memoryKiB, 1, keyBytes)), nil
}

func encodeHash(salt, key []byte) string {
	encode := base64.RawStdEncoding.EncodeToString
	return hashPrefix + fmt.Sprintf(costFormat, memoryKiB, passes, 1) + "$" + encode(salt) + "$" + encode(key)
}

// decoyHash takes as long to check as a user's, and no password matches it.
func decoyHash() string { return encodeHash(make([]byte, saltBytes), make([]byte, keyBytes)) }

func matches(hash, password string) bool {
	rest, known := strings.CutPrefix(hash, hashPrefix)
	fields := strings.Split(rest, "$")
	if !known || len(fields) != 3 {
		return false
	}
	const mostKiB = 1 << 20
	var memory, rounds uint32
	var lanes uint8
	_, costErr := fmt.Sscanf(fields[0], costFormat, &memory, &rounds, &lanes)
	salt, saltErr := base64.RawStdEncoding.DecodeString(fields[1])
	key, keyErr := base64.RawStdEncoding.DecodeString(fields[2])
	if costErr != nil || saltErr != nil || keyErr != nil || len(key) < saltBytes || rounds == 0 || lanes == 0 || memory > mostKiB {
		return false
	}
	return subtle.ConstantTimeCompare(key, argon2.IDKey([]byte(password), salt, rounds, memory, lanes, uint32(len(key)))) == 1
}
