package ari_test

import (
	"fmt"

	"github.com/inssp/inssp/ari"
)

func ExampleNew() {
	config := ari.Config{
		URL: "http://127.0.0.1:8088", User: "lab", Password: "lab",
		RouteContext: "outbound",
		Dial:         "PJSIP/trunk",
	}
	_, err := ari.New(config)
	fmt.Println(err)

	config.Dial = "PJSIP/{number}@trunk"
	_, err = ari.New(config) // then Run it with a leg.Handler
	fmt.Println(err)
	// Output:
	// dial is not one dial string with {number} in it; write it as PJSIP/{number}@trunk
	// <nil>
}
