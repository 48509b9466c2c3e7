package config

import (
	"net/url"

	"github.com/inssp/inssp/internal/yamlfile"
)

// Store is the store section.
type Store struct {
	yamlfile.Pos
	// Redis is a URL, which may hold a password.
	Redis yamlfile.Secret `json:"redis"`
}

func (s *Store) check() error {
	if s.Redis.IsZero() {
		return nil
	}
	if u, err := url.Parse(s.Redis.Reveal()); err != nil || u.Scheme != "redis" && u.Scheme != "rediss" {
		return s.Errorf("redis", "store redis is not a Redis address; write it like redis://127.0.0.1:6379")
	}
	return nil
}
