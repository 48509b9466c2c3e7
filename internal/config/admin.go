package config

import (
	"net"

	"github.com/inssp/inssp/internal/yamlfile"
)

// Admin is the admin section.
type Admin struct {
	yamlfile.Pos
	Listen string `json:"listen" yamlfile:"env"`
}

func (a *Admin) check() error {
	if _, _, err := net.SplitHostPort(a.Listen); a.Listen != "" && err != nil {
		return a.Errorf("listen", "admin listen %q is not an address and a port; write it like 127.0.0.1:9090", a.Listen)
	}
	return nil
}
