"""The search over labels that carry resources: ng-routes, and elementary routes under them."""
