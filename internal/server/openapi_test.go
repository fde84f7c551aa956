package server_test

import (
	"encoding/json"
	"maps"
	"strings"
	"testing"

	"streamd/internal/server"
	"streamd/internal/web"
)

func TestTheDescriptionHasEveryRouteAndItsGuard(t *testing.T) {
	var document struct {
		Paths map[string]map[string]struct {
			Security  *[]struct{}
			Responses map[string]json.RawMessage
		}
	}
	if err := json.Unmarshal([]byte(server.Description), &document); err != nil {
		t.Fatal(err)
	}
	described, served := map[string]bool{}, map[string]bool{}
	for path, methods := range document.Paths {
		for method, operation := range methods {
			open := operation.Security != nil && len(*operation.Security) == 0
			if described[strings.ToUpper(method)+" "+path] = open; !open && operation.Responses["403"] == nil {
				t.Errorf("%s needs a token and has no 403", path)
			}
		}
	}
	s := server.NewForTest(t)
	web.Mount(s, web.Config{})
	for _, route := range s.Routes() {
		// The page's own files are no part of the API.
		if route.Pattern != "GET /{$}" && !strings.HasPrefix(route.Pattern, "GET /static/") {
			served[route.Pattern] = route.Open
		}
	}
	if !maps.Equal(described, served) {
		t.Errorf("described, with whether each is open: %v\nserved: %v", described, served)
	}
}
