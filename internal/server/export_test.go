package server

// These serve the tests that import package web, which imports this one.
var (
	NewForTest  = newServer
	Description = description
)

func (s *Server) Routes() []Route { return s.routes }
