package accounts

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"streamd/internal/fault"
)

func storeOf(t *testing.T, content []byte) *Store {
	s := Open(t.TempDir())
	if err := errors.Join(os.Mkdir(filepath.Dir(s.path), 0o777), os.WriteFile(s.path, content, 0o600)); err != nil {
		t.Fatal(err)
	}
	return s
}

// fixture has hashes that the reference implementation of Argon2 made.
func fixture(t *testing.T) *Store {
	content, err := os.ReadFile("testdata/version1.json")
	if err != nil {
		t.Fatal(err)
	}
	return storeOf(t, content)
}

func TestVersion1StillOpens(t *testing.T) {
	s := fixture(t)
	if who, err := s.Identify("GOOD"); err != nil || who != (Identity{"ada", "ADA-ID"}) {
		t.Errorf("got %v, %v", who, err)
	}
	if _, err := s.Identify("OLD"); !errors.Is(err, ErrBadToken) {
		t.Errorf("an expired token: %v", err)
	}
	for attempt, want := range map[[2]string]error{
		{"ada", "pässword"}: nil, {"ada", "password"}: ErrWrongPassword, {"eve", "pässword"}: ErrDisabled, {"", ""}: ErrWrongPassword,
	} {
		if _, _, err := s.Login(attempt[0], attempt[1], time.Hour); !errors.Is(err, want) {
			t.Errorf("%q: got %v", attempt, err)
		}
	}
}

func TestTokensExpire(t *testing.T) {
	s := fixture(t)
	token, expires, _ := s.Login("ada", "pässword", time.Hour)
	for at, want := range map[time.Time]error{expires.Add(-time.Second): nil, expires: ErrBadToken} {
		s.now, s.loaded = time.Now, nil
		_, _ = s.Identify(token)
		s.now = func() time.Time { return at }
		if _, err := s.Identify(token); !errors.Is(err, want) {
			t.Errorf("at %v: %v", at, err)
		}
	}
}

func TestTwoProcessesLoseNoChange(t *testing.T) {
	first := fixture(t)
	var logins sync.WaitGroup
	for _, s := range []*Store{first, {path: first.path, now: time.Now}} {
		logins.Go(func() {
			for range 5 {
				if _, _, err := s.Login("ada", "pässword", time.Hour); err != nil {
					t.Error(err)
				}
			}
		})
	}
	logins.Wait()
	if users, err := first.Users(); err != nil || len(users[0].Tokens) != 11 {
		t.Errorf("got %v, %v", users, err)
	}
}

func TestNewAccounts(t *testing.T) {
	s := Open(t.TempDir())
	if err := s.Add("zoë@example.org", "a password", false); err != nil {
		t.Fatal(err)
	}
	users, _ := s.Users()
	if cost := strings.Join(strings.Split(decoyHash(), "$")[:4], "$"); !strings.HasPrefix(users[0].Password, cost) {
		t.Errorf("%s costs other than an unknown name's %s", users[0].Password, cost)
	}
	if info, err := os.Stat(s.path); err != nil || runtime.GOOS != "windows" && info.Mode().Perm() != 0o600 {
		t.Errorf("got %v, %v", info, err)
	}
	for _, name := range []string{"", "(link)", "a b", "a\n", "\xff", strings.Repeat("a", 65), "zoë@example.org"} {
		if err := s.CheckNew(name); !fault.IsUsage(err) {
			t.Errorf("%q: got %v", name, err)
		}
	}
	if err := s.Add("empty", "", false); !fault.IsUsage(err) {
		t.Errorf("an empty password: %v", err)
	}
}

func TestAnUnreadableStoreLetsNobodyIn(t *testing.T) {
	for content, want := range map[string]string{
		"": "damaged", `{"version": 1, "users": [null]}`: "damaged", `{"version": 2, "users": 7}`: "format version 2",
	} {
		s := storeOf(t, []byte(content))
		_, identifyErr := s.Identify("GOOD")
		for _, err := range []error{identifyErr, s.Logout("GOOD")} {
			if !strings.Contains(fmt.Sprint(err), want) {
				t.Errorf("%q: got %v", content, err)
			}
		}
	}
}
