package pseudonym

import (
	"os"
	"path/filepath"
	"testing"
)

// The value is from Python's hmac. Users' files hold such hashes, so it must never change.
func TestStoredKeyGivesTheSameHashes(t *testing.T) {
	key, err := LoadKey(filepath.Join("testdata", "version1.key"), false)
	if err != nil {
		t.Fatal(err)
	}
	const want = "b664c6255da71674bb170097e32c96ed"
	if got := key.Hash("Clio"); got != want || key.Hash(got) != want {
		t.Fatalf("Clio is %s, and then %s; want %s", got, key.Hash(got), want)
	}
	if key.Hash("Zo\u00e9") != key.Hash("Zoe\u0301") {
		t.Fatal("the form of an accent changes the hash")
	}
	if plain := MD5("Clio"); plain != "edaae2d0dd3d807a40856298797e56be" || key.Hash(plain) == plain {
		t.Fatalf("the MD5 is %s, or passes for a keyed hash", plain)
	}
}

func TestKeyIsMadeOnce(t *testing.T) {
	for _, name := range []string{"HOME", "XDG_CONFIG_HOME", "AppData"} {
		t.Setenv(name, t.TempDir())
	}
	t.Setenv(Variable, "")
	load := func(keep bool) Key {
		key, err := LoadKey("", keep)
		if err != nil {
			t.Fatal(err)
		}
		return key
	}
	passing, first, second := load(false), load(true), load(true)
	if passing.Created || !first.Created || second.Created || first.Hash("a") != second.Hash("a") || first.Hash("a") == passing.Hash("a") {
		t.Fatal("the key is not made by the first run that keeps it, and by that alone")
	}
	secret, err := os.ReadFile(first.Origin)
	if err != nil {
		t.Fatal(err)
	}
	t.Setenv(Variable, string(secret))
	if key := load(true); key.Origin != Variable || key.Fingerprint() != first.Fingerprint() {
		t.Fatal("the variable does not stand for the file")
	}
}
