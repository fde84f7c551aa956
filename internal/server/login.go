package server

import (
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"streamd/internal/accounts"
)

const (
	// maxLoginBytes holds the longest name and password with every byte escaped.
	maxLoginBytes = 8 << 10
	loginPatience = 30 * time.Second
	// runUser holds the run's token. No account can have this name.
	runUser = "(link)"
)

func (s *Server) newRunToken() string {
	token := rand.Text()
	s.runToken.Store(new(accounts.HashToken(token)))
	return token
}

func bearer(r *http.Request) string {
	if scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		return strings.TrimSpace(token)
	}
	return ""
}

// admit finds the user behind a request's token, or refuses the request.
func (s *Server) admit(x *exchange, r *http.Request) bool {
	token := bearer(r)
	if hash := s.runToken.Load(); hash != nil && *hash == accounts.HashToken(token) {
		x.user = accounts.Identity{Name: runUser, ID: *hash}
		return true
	}
	var err error
	switch x.user, err = s.accounts.Identify(token); {
	case errors.Is(err, accounts.ErrBadToken):
		refuse(x, r, http.StatusForbidden, "bad_token", err.Error()+"; get one from POST /login, and send it as `Authorization: Bearer TOKEN`")
	case err != nil:
		s.Fail(x, r, err)
	}
	return err == nil
}

func (s *Server) login(w http.ResponseWriter, r *http.Request) {
	// Any page that the user visits could otherwise spend the attempts of the user's own address.
	if r.Header.Get("Sec-Fetch-Site") == "cross-site" {
		refuse(w, r, http.StatusBadRequest, "bad_request", "another site's page cannot log in")
		return
	}
	request, ok := decode[struct{ Username, Password string }](w, r, maxLoginBytes, `{"username": "...", "password": "..."}`)
	if !ok {
		return
	}
	// One byte more than a name can have keeps a longer one from standing for a user.
	name, client := request.Username[:min(len(request.Username), accounts.MaxName+1)], holderOf(exchangeOf(r).client)
	exchangeOf(r).user.Name = name
	if s.throttled(w, r, name) {
		return
	}
	select {
	case s.hashing <- struct{}{}:
		defer func() { <-s.hashing }()
	case <-r.Context().Done():
		s.Fail(w, r, r.Context().Err())
		return
	case <-time.After(loginPatience):
		w.Header().Set("Retry-After", "5")
		refuse(w, r, http.StatusServiceUnavailable, "unavailable", "too many logins are waiting; try again")
		return
	}
	// Guesses that were sent together have all passed the first check.
	if s.throttled(w, r, name) {
		return
	}
	switch token, expires, err := s.accounts.Login(name, request.Password, s.config.Limits.TokenLifetime); {
	case errors.Is(err, accounts.ErrWrongPassword):
		s.attempts.failed(client, name)
		refuse(w, r, http.StatusUnauthorized, "wrong_password", err.Error())
	case errors.Is(err, accounts.ErrDisabled):
		refuse(w, r, http.StatusForbidden, "no_access", err.Error())
	case err != nil:
		s.Fail(w, r, err)
	default:
		s.attempts.succeeded(client, name)
		Reply(w, http.StatusOK, map[string]string{"message": "logged in", "token": token, "expires": expires.Format(time.RFC3339)})
	}
}

func (s *Server) throttled(w http.ResponseWriter, r *http.Request, name string) bool {
	wait := s.attempts.wait(holderOf(exchangeOf(r).client), name)
	if wait > 0 {
		seconds := int(wait/time.Second) + 1
		w.Header().Set("Retry-After", fmt.Sprint(seconds))
		refuse(w, r, http.StatusTooManyRequests, "too_many_attempts", fmt.Sprintf("too many failed logins; try again in %d seconds", seconds))
	}
	return wait > 0
}

func (s *Server) logout(w http.ResponseWriter, r *http.Request) {
	if exchangeOf(r).user.Name == runUser {
		s.runToken.Store(nil)
	} else if err := s.accounts.Logout(bearer(r)); err != nil {
		s.Fail(w, r, err)
		return
	}
	Message(w, http.StatusOK, "logged out")
}
