package install

import (
	"fmt"
	"io"
	"net/http"
	"regexp"
	"testing"
	"time"
)

// eventually waits for a state of another process.
func eventually(t *testing.T, try func() error) {
	t.Helper()
	deadline := time.Now().Add(2 * time.Minute)
	for err := try(); err != nil; err = try() {
		if time.Now().After(deadline) {
			t.Fatal(err)
		}
		time.Sleep(100 * time.Millisecond)
	}
}

// page returns an error unless a node's page has a line that fits the pattern.
func page(address, path, token, pattern string) error {
	request, err := http.NewRequest(http.MethodGet, "http://"+address+path, nil)
	if err != nil {
		return err
	}
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	client := http.Client{Timeout: 30 * time.Second, Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err == nil && !regexp.MustCompile("(?m)"+pattern).Match(body) {
		err = fmt.Errorf("%s has no %q: %s: %.200s", request.URL, pattern, response.Status, body)
	}
	return err
}
